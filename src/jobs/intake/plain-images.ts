/** An upload of images that are not DICOM. The caller's names give their order, and are not kept. */
import { rename } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { formatByName, stackFormatOf } from '../../io/stacks/formats';
import { numbersOf } from '../../io/stacks/numbering';
import { redirectPixels } from '../../io/stacks/text-header';
import { ShortarcError } from '../../support/errors';
import { DETACHED_PIXELS } from '../spool/input';

export interface UploadedFile {
  /** Flushed, in a folder that is the upload's own. */
  path: string;
  /** What the caller called it. It may name a patient, so it goes into no record or log. */
  calledAs: string;
}

/** Gives the files the names under which they are read, or nothing if none is a plain image. */
export async function arrangeImages(files: UploadedFile[]): Promise<UploadedFile[] | undefined> {
  const [images, others]: UploadedFile[][] = [[], []];
  for (const file of files) ((await stackFormatOf(file.path)) ? images : others).push(file);
  if (images.length === 0) return undefined;

  const isPair = images.length === 1 && others.length === 1;
  const pixels = isPair && (await redirectPixels(images[0].path, DETACHED_PIXELS)) ? others.splice(0) : [];
  // Such as a log that lay in the folder. One that is called an image may be a view that failed to copy.
  const damaged = others.find(({ calledAs }) => formatByName(calledAs) || /\.dcm$/i.test(calledAs));
  if (damaged)
    throw new ShortarcError(
      'invalid-input',
      `${basename(damaged.path)} is not an image of the same kind as the rest`,
    );

  const numbers = numbersOf(images.map(({ calledAs }) => calledAs));
  return Promise.all([
    ...images.map((file, k) => renamed(file, `projections-${numbers?.[k] ?? k + 1}`)),
    ...pixels.map((file) => renamed(file, DETACHED_PIXELS)),
  ]);
}

async function renamed(file: UploadedFile, name: string): Promise<UploadedFile> {
  const path = join(dirname(file.path), name);
  await rename(file.path, path);
  return Object.assign(file, { path });
}
