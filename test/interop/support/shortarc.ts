import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeXaRun } from '../../../src/dicom/projection-writers';
import { parseScan } from '../../../src/geometry/scan';
import { projectEllipsoids } from '../../../src/simulation/phantom';
import { elementsOf, uid } from '../../support/instances';
import { scratch } from '../../support/scratch';
import { HOST, until } from '../../support/site';
import { freePorts, run, startServer } from '../../support/processes';

const MAIN = join(__dirname, '..', '..', '..', 'dist', 'cli', 'main.js');
const CALIBRATION = {
  airIntensity: 60000,
  waterPerMm: 0.02,
  volume: { size: [17, 17, 5], voxelMm: [6, 6, 6] },
};
/** At a voxel's centre, and on no plane of symmetry. */
const BEAD_MM: [number, number, number] = [24, -12, 6];

export async function planShortarc() {
  const [dicomPort, httpPort] = await freePorts(2);
  return { dicomPort, httpPort, token: 'a-token-for-the-interoperability-tests' };
}

/** `shortarc serve`, as built, in a process of its own. */
export async function startShortarc(plan: Awaited<ReturnType<typeof planShortarc>>, { dicom, ...rest }) {
  const folder = scratch();
  const config = {
    dataDir: join(folder, 'data'),
    method: 'analytic',
    scan: CALIBRATION,
    dicom: { port: plan.dicomPort, ...dicom },
    http: { port: plan.httpPort, tokens: [{ name: 'tests', secret: plan.token }] },
    ...rest,
  };
  writeFileSync(join(folder, 'config.json'), JSON.stringify(config));
  const server = await startServer(
    process.execPath,
    [MAIN, 'serve', '--config', join(folder, 'config.json')],
    plan.httpPort,
  );

  const url = `http://${HOST}:${plan.httpPort}`;
  const get = async (path: string) =>
    (await fetch(url + path, { headers: { authorization: `Bearer ${plan.token}` } })).json();
  return {
    ...server,
    get,
    pull: (...args: string[]) =>
      run(process.execPath, [MAIN, 'pull', '--url', url, ...args], { SHORTARC_TOKEN: plan.token }),
    /** The job of that scan, once it is done. */
    done: ({ seriesUid }: { seriesUid: string }) =>
      until(async () => {
        const job = (await get('/jobs')).jobs.find((job) => job.seriesUid === seriesUid);
        const trouble = job?.error?.message ?? job?.deliveries.find(({ lastError }) => lastError)?.lastError;
        if (trouble) throw new Error(trouble);
        return job?.state === 'done' && job;
      }),
  };
}

export type Shortarc = Awaited<ReturnType<typeof startShortarc>>;

/** A small rotational run of one bead, of a new patient. */
export async function makeScan() {
  const scan = parseScan({
    ...CALIBRATION,
    beam: 'cone',
    anglesDeg: Array.from({ length: 41 }, (_, view) => 100 - 5 * view),
    sourceToAxisMm: 800,
    sourceToDetectorMm: 1200,
    detector: { columns: 32, rows: 12, columnPitchMm: 6, rowPitchMm: 6 },
  });
  const studyUid = uid();
  const accessionNumber = `A${studyUid.slice(-10)}`;
  const source = {
    PatientID: `P${accessionNumber}`,
    StudyInstanceUID: studyUid,
    AccessionNumber: accessionNumber,
  };
  const path = join(scratch(), 'run.dcm');
  const bead = { centreMm: BEAD_MM, radiiMm: [5, 5, 5] as [number, number, number], hu: 3000 };
  await writeXaRun(path, scan, projectEllipsoids([bead], scan), { source });
  return {
    path,
    studyUid,
    accessionNumber,
    patientId: source.PatientID,
    seriesUid: elementsOf(path).SeriesInstanceUID as string,
  };
}

/** The slices are one whole CT series of that patient, with the bead where it was. */
export function expectResult(files: (Buffer | string)[], { patientId, studyUid }) {
  const slices = files.map(elementsOf) as Record<string, never>[];
  const series = {
    PatientID: patientId,
    StudyInstanceUID: studyUid,
    SeriesInstanceUID: slices[0]?.SeriesInstanceUID,
  };
  expect(slices).toMatchObject(Array(CALIBRATION.volume.size[2]).fill({ ...series, Modality: 'CT' }));
  const voxels = slices.flatMap(({ PixelData, Columns, ImagePositionPatient: corner, PixelSpacing: step }) =>
    Array.from(new Int16Array(PixelData[0]), (value, at) => ({
      value,
      placeMm: [
        corner[0] + (at % Columns) * step[1],
        corner[1] + Math.floor(at / Columns) * step[0],
        corner[2],
      ],
    })),
  );
  expect(voxels.reduce((best, voxel) => (voxel.value > best.value ? voxel : best)).placeMm).toEqual(BEAD_MM);
}
