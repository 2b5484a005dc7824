const { mkdirSync } = require('node:fs');
const { join } = require('node:path');
const { acquire } = require('../support/chest');
const { AIR_INTENSITY, PULLED, SCAN } = require('../support/site');

/** One scan of the chest, as XA of several patients and as arrays. */
module.exports = async function makeInputs(release, fixtures) {
  const { writeInstance } = require(join(release, 'dist/dicom/encoding/encoder'));
  const { greyscale16 } = require(join(release, 'dist/dicom/new-series'));
  const { writeNpy } = require(join(release, 'dist/support/npy'));
  const folder = join(fixtures, 'inputs');
  mkdirSync(join(folder, 'views'), { recursive: true });

  const { anglesDeg, detector } = SCAN;
  const { rows, columns } = detector;
  const { values } = acquire(SCAN);
  const counts = Uint16Array.from(values, (line) => Math.round(AIR_INTENSITY * Math.exp(-line)));
  const seriesOf = (name, number) => ({
    ...greyscale16(rows, columns, 'unsigned'),
    SOPClassUID: '1.2.840.10008.5.1.4.1.1.12.1',
    Modality: 'XA',
    PatientName: `Phantom^${name}`,
    PatientID: `PHANTOM-${number}`,
    PatientBirthDate: '20000101',
    AccessionNumber: `A${number}`,
    StudyInstanceUID: `2.25.${number}1`,
    SeriesInstanceUID: `2.25.${number}2`,
    StationName: 'OR2',
    PixelIntensityRelationship: 'LIN',
    PatientOrientation: 'L\\F',
    PositionerSecondaryAngle: 0,
    DistanceSourceToPatient: SCAN.sourceToAxisMm,
    DistanceSourceToDetector: SCAN.sourceToDetectorMm,
    ImagerPixelSpacing: [detector.rowPitchMm, detector.columnPitchMm],
  });
  ['expired', 'pushed', 'uploaded', 'pulled'].forEach((name, index) =>
    writeInstance(join(folder, `${name}.dcm`), {
      ...seriesOf(name, index + 1),
      ...(name === 'pulled' && { StudyInstanceUID: PULLED.studyUid, SeriesInstanceUID: PULLED.seriesUid }),
      SOPInstanceUID: `2.25.${index + 1}3`,
      InstanceNumber: 1,
      NumberOfFrames: anglesDeg.length,
      PositionerMotion: 'DYNAMIC',
      PositionerPrimaryAngle: anglesDeg[0],
      PositionerPrimaryAngleIncrement: anglesDeg.map((angleDeg) => angleDeg - anglesDeg[0]),
      PixelData: counts,
    }),
  );
  anglesDeg.forEach((angleDeg, view) =>
    writeInstance(join(folder, `views/${view + 1}.dcm`), {
      ...seriesOf('views', 5),
      SOPInstanceUID: `2.25.53${view}`,
      InstanceNumber: view + 1,
      ImagesInAcquisition: anglesDeg.length,
      PositionerMotion: 'STATIC',
      PositionerPrimaryAngle: angleDeg,
      PixelData: counts.slice(view * rows * columns, (view + 1) * rows * columns),
    }),
  );

  const frame = (count) => ({
    shape: [1, rows, columns],
    values: new Float32Array(rows * columns).fill(count),
  });
  await writeNpy(join(folder, 'lines.npy'), { shape: [anglesDeg.length, rows, columns], values });
  await writeNpy(join(folder, 'air.npy'), frame(AIR_INTENSITY));
  await writeNpy(join(folder, 'dark.npy'), frame(0));
};
