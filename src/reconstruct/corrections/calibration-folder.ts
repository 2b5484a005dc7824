/**
 * A calibration folder: `calibration.json`, and `pixels.bin` with the air and dark frames as little-endian float32 and
 * then one byte a pixel that is 1 for a defect.
 */
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { z } from 'zod';
import { BEAMS } from '../../geometry/scan';
import { messageOf, ShortarcError } from '../../support/errors';
import { readJsonFile } from '../../support/json-file';
import { validate } from '../../support/validate';
import { sha256 } from '../../support/sha256';

const MANIFEST_FILE = 'calibration.json';
const PIXELS_FILE = 'pixels.bin';
export const PAGE_FILE = 'report.html';
const FORMAT_VERSION = 1;

export const KVP_RANGE = [40, 200] as const;
export const kvpSchema = z.number().min(KVP_RANGE[0]).max(KVP_RANGE[1]);
const positive = z.number().positive();
const share = z.number().min(0).max(1);

export const lagSchema = z
  .array(z.strictObject({ share, ratePerFrame: positive }))
  .max(8)
  .refine(
    (terms) => terms.reduce((sum, term) => sum + term.share, 0) < 1,
    'the shares must add up to less than 1',
  );

/** What a scan must have in common with the calibration. For projection matrices, it is of the nearest circle. */
const geometrySchema = z.object({
  beam: z.enum(BEAMS),
  columns: z.int().positive(),
  rows: z.int().positive(),
  columnPitchMm: positive,
  rowPitchMm: positive,
  columnOffsetMm: z.number(),
  rowOffsetMm: z.number(),
  sourceToAxisMm: positive.optional(),
  sourceToDetectorMm: positive.optional(),
});

const spectrumSchema = z.object({
  kvp: kvpSchema,
  /** Where the air scan is brightest. */
  filterMmAl: z.number().min(0).max(100),
  /** 1 if the beam is as hard as if aluminium made all of the air scan's fall towards its edges. */
  bowtieShare: z.number().min(0).max(10),
});

export const antiScatterGridSchema = z.strictObject({
  /** The strips' height over their gap, or 0 for no grid. */
  ratio: z.number().min(0).max(100),
  /** The share of slanted photons that passes all the same. */
  leak: share,
  /** What the strips run along. */
  strips: z.enum(['columns', 'rows']),
});

const scatterSchema = z.object({
  /** Multiples of what the transport calculation gives, by a photon's last collision. */
  comptonScale: z.number().min(0).max(100),
  rayleighScale: z.number().min(0).max(100),
  grid: antiScatterGridSchema,
  /** How far the cylinders seemed to reach beyond the beam at each end. A patient is taken to reach as far. */
  beyondBeamMm: z.number().min(0).max(1000),
});

/** Where the isocentre's shadow falls, from where the scan description puts it, towards higher columns and rows. */
const sagSchema = z.object({ angleDeg: z.number(), acrossMm: z.number(), downMm: z.number() });

const manifestSchema = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  /** From the content, so that it changes whenever that does. */
  id: z.string().regex(/^[0-9a-f]{12}$/),
  createdAt: z.iso.datetime(),
  geometry: geometrySchema,
  kvp: positive.optional(),
  /** The tube's output in a frame of the air scan, in the unit of the scans' `exposures`. */
  airExposure: positive.optional(),
  /** How much of the air scan's fine pattern a water scan showed, which tells this panel from another of its size. */
  patternShare: z.number().optional(),
  lag: lagSchema.optional(),
  sag: z.array(sagSchema).min(2).optional(),
  water: z.object({ spectrum: spectrumSchema, scatter: scatterSchema }).optional(),
  /** One sentence for each limit that the water scans missed. */
  failures: z.array(z.string()),
  pixelsSha256: z.string().length(64),
});

export type CalibrationManifest = z.output<typeof manifestSchema>;
export type CalibratedGeometry = z.output<typeof geometrySchema>;
export type Spectrum = z.output<typeof spectrumSchema>;
export type AntiScatterGrid = z.output<typeof antiScatterGridSchema>;
export type ScatterModel = z.output<typeof scatterSchema>;
export type Sag = z.output<typeof sagSchema>;

/** Each is `[rows, columns]`. */
export interface CalibrationPixels {
  flatField: Float32Array;
  darkField: Float32Array;
  defects: Uint8Array;
}

/** All that is known of a scanner's protocol. */
export type Calibration = Omit<CalibrationManifest, 'formatVersion' | 'id' | 'createdAt' | 'pixelsSha256'> &
  CalibrationPixels;

function refuse(folder: string, cause: string): never {
  throw new ShortarcError('invalid-calibration', `calibration ${basename(folder)}: ${cause}`);
}

function read<Content>(folder: string, file: string, reader: (path: string) => Content): Content {
  try {
    return reader(join(folder, file));
  } catch (error) {
    return refuse(folder, messageOf(error));
  }
}

/** Reads no pixels, so it is quick. */
export function readCalibrationManifest(folder: string): CalibrationManifest {
  const content = read(folder, MANIFEST_FILE, readJsonFile);
  const version = z.object({ formatVersion: z.number() }).safeParse(content).data?.formatVersion ?? 0;
  if (version > FORMAT_VERSION) refuse(folder, `its format version ${version} needs a newer Shortarc`);
  return validate(manifestSchema, content, 'invalid-calibration', `calibration ${basename(folder)}`);
}

export function readCalibration(folder: string): CalibrationManifest & CalibrationPixels {
  const manifest = readCalibrationManifest(folder);
  const bytes = read(folder, PIXELS_FILE, (path) => new Uint8Array(readFileSync(path)));
  const area = manifest.geometry.columns * manifest.geometry.rows;
  if (sha256(bytes) !== manifest.pixelsSha256) refuse(folder, `${PIXELS_FILE} does not match its checksum`);
  if (bytes.length !== 9 * area) refuse(folder, `${PIXELS_FILE} does not fit the panel`);
  return {
    ...manifest,
    flatField: new Float32Array(bytes.buffer, 0, area),
    darkField: new Float32Array(bytes.buffer, 4 * area, area),
    defects: bytes.subarray(8 * area),
  };
}

/** `pageOf` makes the page for people. The manifest comes last, so a folder that has one is whole. */
export function writeCalibration(
  folder: string,
  { flatField, darkField, defects, ...found }: Calibration,
  pageOf: (manifest: CalibrationManifest) => string,
): CalibrationManifest {
  const pixels = Buffer.concat(
    [flatField, darkField, defects].map(
      (part) => new Uint8Array(part.buffer, part.byteOffset, part.byteLength),
    ),
  );
  const content = { ...found, pixelsSha256: sha256(pixels) };
  const id = sha256(JSON.stringify(content)).slice(0, 12);
  const manifest = validate(
    manifestSchema,
    { formatVersion: FORMAT_VERSION, id, createdAt: new Date().toISOString(), ...content },
    'invalid-input',
    'the new calibration',
  );
  const files = {
    [PIXELS_FILE]: pixels,
    [PAGE_FILE]: pageOf(manifest),
    [MANIFEST_FILE]: `${JSON.stringify(manifest, null, 2)}\n`,
  };
  mkdirSync(folder, { recursive: true });
  for (const [file, bytes] of Object.entries(files)) {
    writeFileSync(join(folder, `${file}.part`), bytes);
    renameSync(join(folder, `${file}.part`), join(folder, file));
  }
  return manifest;
}
