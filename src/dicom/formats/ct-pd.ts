/**
 * Axial DICOM-CT-PD (Moen et al., Med Phys 48(2):902, 2021). Its frame is taken as fixed to the gantry: the
 * azimuth is minus the IEC gantry angle, channels run along gantry x, and detector rows run into the bore.
 */
import { named } from '../encoding/dictionary';
import { pixelFormatOf } from '../encoding/pixel-format';
import type { Layout } from '../layout';
import { damaged, quoted, unsupported } from '../refusals';
import type { Format, Reading, View } from './format';
import { type PatientSetup, patientSetupOf } from './patient-setup';
import { rescaled } from './response';
import { inEveryView, numbersOf, steady, steadyLength, uniform, uniformCode } from './views';

const SHAPES: Partial<Record<string, 'arc' | 'flat'>> = { CYLINDRICAL: 'arc', FLAT: 'flat' };
const FOCAL_TOLERANCE_MM = 0.1;

export const CT_PD: Format = {
  name: 'ct-pd',
  recognises: (dataset) => {
    const attributes = dataset.forFrame(0);
    return attributes.has('CtPdFocalCentreAngle') && attributes.has('CtPdDetectorRows');
  },
  pixelFormat: pixelFormatOf,
  sources: {
    anglesDeg: 'CtPdFocalCentreAngle',
    sourceToAxisMm: 'CtPdFocalCentreRadius',
    sourceToDetectorMm: 'CtPdFocalCentreToDetector',
    columnPitchMm: 'CtPdChannelWidth',
    rowPitchMm: 'CtPdRowWidth',
  },
  describe(views, reading) {
    const { given } = reading;
    checkAxial(views);
    checkFocalSpot(views);
    const setup = patientSetupOf(views, reading);
    if (setup.patientPosition !== 'FFS') {
      reading.assume(
        `The axes of DICOM-CT-PD are published for FFS only; those for ${setup.patientPosition} were derived.`,
      );
    }
    const columnPitchMm = given.detector?.columnPitchMm ?? steadyLength(views, 'CtPdChannelWidth');
    const rowPitchMm = given.detector?.rowPitchMm ?? steadyLength(views, 'CtPdRowWidth');
    const layout = ctPdLayout(views, setup, reading);
    const [channels, rows] = centreInElements(views, layout, reading);
    const [columnOffsetMm, downMm] = setup.inPlane([
      channels * (columnPitchMm ?? 0),
      rows * (rowPitchMm ?? 0),
    ]);
    const logged = uniformCode(views, 'CtPdLogFlag');
    if (!logged)
      reading.assume(`${named('CtPdLogFlag')} is missing; the pixels were taken as line integrals.`);
    return {
      scan: {
        beam: 'cone',
        anglesDeg: numbersOf(views, 'CtPdFocalCentreAngle')?.map((radians) =>
          setup.angleDeg((-radians * 180) / Math.PI),
        ),
        sourceToAxisMm: given.sourceToAxisMm ?? steadyLength(views, 'CtPdFocalCentreRadius'),
        sourceToDetectorMm: given.sourceToDetectorMm ?? steadyLength(views, 'CtPdFocalCentreToDetector'),
        detector: {
          shape: given.detector?.shape ?? detectorShape(views),
          columnPitchMm,
          rowPitchMm,
          columnOffsetMm,
          rowOffsetMm: -downMm,
        },
        waterPerMm: given.waterPerMm ?? water(views, reading),
      },
      quantity: logged === 'NO' ? 'intensity' : 'lineIntegral',
      layout,
      responses: views.map(({ attributes }) => rescaled(attributes)),
    };
  },
};

function checkAxial(views: View[]): void {
  if (uniformCode(views, 'CtPdScanType') === 'HELICAL') {
    unsupported(
      `the scan is helical, by ${named('CtPdScanType')}: only axial DICOM-CT-PD can be reconstructed`,
    );
  }
  const zMm = numbersOf(views, 'CtPdFocalCentreZ') ?? [0];
  if (Math.max(...zMm) - Math.min(...zMm) > FOCAL_TOLERANCE_MM) {
    unsupported(`the scan is helical or has several table positions: ${named('CtPdFocalCentreZ')} changes`);
  }
  const beam = uniformCode(views, 'CtPdBeamGeometry') ?? 'FANBEAM';
  if (!/^(FAN|CONE)/.test(beam)) unsupported(`${named('CtPdBeamGeometry')} is ${quoted(beam)}`);
  uniform(views, 'CtPdSourceIndex', ({ attributes }) => attributes.number('CtPdSourceIndex'));
}

function checkFocalSpot(views: View[]): void {
  const mode = uniformCode(views, 'CtPdFlyingFocalSpot') ?? 'FFSNONE';
  if (mode !== 'FFSNONE') {
    unsupported(`${named('CtPdFlyingFocalSpot')} is ${quoted(mode)}: a flying focal spot is not supported`);
  }
  for (const { attributes } of views) {
    const shiftMm = Math.hypot(
      (attributes.number('CtPdFocalSpotAngleShift') ?? 0) * (attributes.number('CtPdFocalCentreRadius') ?? 0),
      attributes.number('CtPdFocalSpotZShift') ?? 0,
      attributes.number('CtPdFocalSpotRadiusShift') ?? 0,
    );
    if (shiftMm > FOCAL_TOLERANCE_MM) {
      unsupported(
        `the focal spot is shifted by ${shiftMm.toFixed(2)} mm: a flying focal spot is not supported`,
      );
    }
  }
}

function detectorShape(views: View[]): 'arc' | 'flat' {
  const shape = uniformCode(views, 'CtPdDetectorShape');
  const found = shape ? quoted(shape) : 'missing';
  return (
    SHAPES[shape ?? ''] ?? unsupported(`${named('CtPdDetectorShape')} is ${found}, not CYLINDRICAL or FLAT`)
  );
}

/** Channels are stored down the image by some writers and across it by others. */
function ctPdLayout(views: View[], setup: PatientSetup, reading: Reading): Layout {
  const { rows, columns } = views[0].pixels;
  const [detectorRows, channels] = (['CtPdDetectorRows', 'CtPdDetectorChannels'] as const).map((keyword) =>
    uniform(views, keyword, ({ attributes }) => attributes.number(keyword)),
  );
  const transposed = columns === detectorRows;
  if ((!transposed && rows !== detectorRows) || (channels && channels !== (transposed ? rows : columns))) {
    damaged(
      `the ${rows} x ${columns} image does not fit ${named('CtPdDetectorRows')} and CtPdDetectorChannels`,
    );
  }
  if (rows === columns)
    reading.assume('The detector is square; its channels were taken to run down the image.');
  const [across, down] = setup.inPlane([1, 1]);
  return { transposed, reverseColumns: across < 0, reverseRows: down < 0 };
}

/** The detector's centre from its central element, in channels and rows. */
function centreInElements(views: View[], { transposed }: Layout, reading: Reading): number[] {
  const { attributes, pixels } = views[0];
  const counts = transposed ? [pixels.rows, pixels.columns] : [pixels.columns, pixels.rows];
  const elements = inEveryView(
    'CtPdCentralElement',
    views.map((view) => view.attributes.pair('CtPdCentralElement')),
  );
  if (!elements) {
    reading.assume(`${named('CtPdCentralElement')} is missing; the detector was taken to be centred.`);
    return [0, 0];
  }
  const central = [0, 1].map((axis) =>
    steady(
      'CtPdCentralElement',
      elements.map((element) => element[axis]),
      0.1,
    ),
  );
  if (/^GE\b/.test(attributes.code('Manufacturer') ?? '')) {
    reading.assume('The central channel was counted from the far end, as in GE files.');
    central[0] = counts[0] - central[0];
  }
  return central.map((element, axis) => (counts[axis] + 1) / 2 - element);
}

function water(views: View[], reading: Reading): number | undefined {
  const perMm = steadyLength(views, 'CtPdWaterPerMm');
  const perCm = perMm ? undefined : steadyLength(views, 'CtPdWaterPerCm');
  if (perCm)
    reading.assume(`${named('CtPdWaterPerCm')} was read as the attenuation of water per centimetre.`);
  return perMm ?? (perCm && perCm / 10);
}
