import type { SourceIdentity } from './identity';

/** Defined terms of Body Part Examined that have no left and right (PS3.16 Annex L). */
export const UNPAIRED_PARTS: readonly string[] = `
  ABDOMEN ABDOMENPELVIS AORTA BACK BLADDER BRAIN CEREBELLUM CERVIX CHEST CHESTABDOMEN CHESTABDPELVIS CIRCLEOFWILLIS
  COCCYX COLON CORONARYARTERY CSPINE CTSPINE DUODENUM ESOPHAGUS FACE GALLBLADDER HEAD HEADNECK HEART ILEUM JAW JEJUNUM
  LARYNX LIVER LSPINE LSSPINE MEDIASTINUM MOUTH NECK NECKCHEST NECKCHESTABDOMEN NECKCHESTABDPELV NOSE PANCREAS PELVIS
  PENIS PHARYNX PROSTATE RECTUM SCALP SKULL SPINE SPLEEN SSPINE STERNUM STOMACH THYMUS THYROID TLSPINE TONGUE TRACHEA
  TSPINE URETHRA UTERUS VAGINA VULVA WHOLEBODY`
  .trim()
  .split(/\s+/);

/** Laterality must be there for a part that may be paired, and must not be for any other (PS3.3 C.7.3.1). */
export function bodyPart({
  BodyPartExamined,
  Laterality = '',
}: SourceIdentity): Pick<SourceIdentity, 'BodyPartExamined' | 'Laterality'> {
  const part = BodyPartExamined?.toUpperCase().match(/^[A-Z\d_ ]+$/)?.[0];
  return {
    BodyPartExamined: part,
    Laterality: part && UNPAIRED_PARTS.includes(part) ? undefined : Laterality,
  };
}
