/** Tells the formats apart by their first bytes, since an upload's files have no names. */
import { inFile } from '../../dicom/refusals';
import { ShortarcError } from '../../support/errors';
import { type InputFile, withInputFile } from '../../support/input-file';
import { decodeText } from '../../support/text';
import { NPY_MAGIC, openNpy } from '../npy';
import { openHis } from './his';
import { openMetaImage } from './metaimage';
import { isGzip, NIFTI, openNifti } from './nifti';
import { openNrrd } from './nrrd';
import type { Stack, StackFormatName } from './stack';
import { openTiff } from './tiff';
import { openXim } from './xim';

export interface StackFormat {
  name: StackFormatName;
  /** A file with such a name is never passed over, whatever it holds. */
  suffix: RegExp;
  /** `latin` is `start`, a character a byte. */
  recognises(latin: string, start: Buffer): boolean;
  open(file: InputFile): Stack | Promise<Stack>;
}

const FORMATS: StackFormat[] = [
  { name: 'npy', suffix: /\.npy$/i, recognises: (latin) => latin.startsWith(NPY_MAGIC), open: openNpy },
  {
    name: 'tiff',
    suffix: /\.(tiff?|btf|tf8)$/i,
    recognises: (latin) => /^(II[*+]\0|MM\0[*+])/.test(latin),
    open: openTiff,
  },
  { name: 'xim', suffix: /\.xim$/i, recognises: (latin) => /^\0?VMS\.XI/.test(latin), open: openXim },
  { name: 'his', suffix: /\.his$/i, recognises: (latin) => latin.startsWith('\0pD\0'), open: openHis },
  {
    name: 'nifti',
    suffix: /\.nii(\.gz)?$/i,
    recognises: (latin, start) =>
      isGzip(start) || latin.startsWith('n+2\0', 4) || /^n[+i]1\0/.test(latin.slice(NIFTI.magic)),
    open: openNifti,
  },
  {
    name: 'nrrd',
    suffix: /\.(nrrd|nhdr)$/i,
    recognises: (_, start) => /^NRRD000\d/.test(decodeText(start)),
    open: openNrrd,
  },
  {
    name: 'metaimage',
    suffix: /\.mh[ad]$/i,
    recognises: (_, start) => /^[ \t]*(ObjectType|NDims)[ \t]*=/im.test(decodeText(start).split('\0')[0]),
    open: openMetaImage,
  },
];

/** Undefined for DICOM, whose preamble may be a TIFF's, and for any other file. */
export function stackFormatOf(path: string): Promise<StackFormat | undefined> {
  return withInputFile(path, (file) => {
    const start = file.read(0, 1024);
    const latin = start.toString('latin1');
    return latin.startsWith('DICM', 128)
      ? undefined
      : FORMATS.find((format) => format.recognises(latin, start));
  });
}

export const formatByName = (path: string): StackFormat | undefined =>
  FORMATS.find(({ suffix }) => suffix.test(path));

/** Its refusals name the file, also those that come while its pixels are read. */
export async function openStack(path: string, format: StackFormat): Promise<Stack> {
  const stack = await withInputFile(path, (file) => inFile(path, () => format.open(file)));
  return {
    ...stack,
    async eachFrame(take) {
      // What the taker refuses is no fault of this file.
      let taking = false;
      try {
        await stack.eachFrame((frame, index) => {
          taking = true;
          take(frame, index);
          taking = false;
        });
      } catch (error) {
        if (taking || !(error instanceof ShortarcError)) throw error;
        await inFile(path, () => Promise.reject(error));
      }
    },
  };
}
