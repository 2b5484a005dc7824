// FDK of a clinical scan as a whole process, in units of plastimatch's FDK of 256³.
import fs from 'node:fs';
import path from 'node:path';
import { writeXaRun } from '../dist/dicom/projection-writers';
import { checkTissue, CLINICAL_SCAN, clinicalLines, wobbling } from './clinical-scan';
import { writeFaultyScan } from './faulty-scan';
import { fastestOf, type Run, shortarc } from './programs';
import { type Row, timing } from './rows';
import { writeProjections } from './scans';
import { measureUnit } from './units';

const [MOST_UNITS, MOST_MB, MOST_FOR_WOBBLE, SPARE_SECONDS] = [3.5, 2000, 1.3, 15];

export async function* clinicalRows(folder: string): AsyncGenerator<Row> {
  const inUnits = measureUnit(folder);
  const scan = CLINICAL_SCAN;
  const lines = clinicalLines(scan);
  const [command, array, ...options] = await writeProjections(folder, scan, lines);
  const dicom = path.join(folder, 'run.dcm');
  const { airIntensity } = await writeXaRun(
    dicom,
    { ...scan, detector: { ...scan.detector, columnOffsetMm: 0 } },
    lines,
  );
  const fdk = async (input: string, description: object): Promise<Run> => {
    fs.writeFileSync(path.join(folder, 'scan.json'), JSON.stringify(description));
    const run = fastestOf(2, () => shortarc(command, input, ...options, '--method', 'analytic'));
    await checkTissue(path.join(folder, 'out.npy'));
    return run;
  };

  yield inUnits('Clinical FDK, from a float array', await fdk(array, scan), MOST_UNITS, MOST_MB);
  const rigid = await fdk(dicom, { ...scan, airIntensity });
  yield inUnits('Clinical FDK, from DICOM counts', rigid, MOST_UNITS, MOST_MB);
  const wobbly = await fdk(dicom, { ...wobbling(scan), airIntensity });
  yield {
    work: 'The same, wobbling',
    ours: timing(wobbly),
    against: 'the rigid scan',
    result: `${(wobbly.seconds / rigid.seconds).toFixed(2)} times the time`,
    target: MOST_FOR_WOBBLE,
    met: wobbly.seconds <= MOST_FOR_WOBBLE * rigid.seconds,
  };

  const calibration = path.join(folder, 'calibration');
  writeFaultyScan(dicom, calibration, scan, lines);
  fs.writeFileSync(path.join(folder, 'scan.json'), JSON.stringify(scan));
  const corrected = fastestOf(1, () =>
    shortarc(command, dicom, ...options, '--method', 'analytic', '--calibration', calibration),
  );
  const extraSeconds = corrected.seconds - rigid.seconds;
  yield {
    work: 'The same, with a mask, exposure, rings, lag, sag, scatter and hardening',
    ours: timing(corrected),
    against: 'the rigid scan',
    result: `${extraSeconds.toFixed(1)} s more`,
    target: `its time plus ${SPARE_SECONDS} s, in ${MOST_MB} MB`,
    met: extraSeconds <= rigid.seconds + SPARE_SECONDS && corrected.peakMb < MOST_MB,
  };
}
