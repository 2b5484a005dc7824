/** The image files that make one run of frames: a stack, a folder or a list. */
import { readdirSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { openInstance } from '../../dicom/encoding/instance';
import { isFolder, listFiles } from '../../dicom/files';
import type { Reading } from '../../dicom/formats/format';
import { formatOf } from '../../dicom/formats/recognise';
import { damaged } from '../../dicom/refusals';
import { ShortarcError } from '../../support/errors';
import { onInputPath } from '../../support/input-file';
import { checkLimit, LIMITS } from '../../support/limits';
import { formatByName, openStack, type StackFormat, stackFormatOf } from './formats';
import { familyOf, numbersOf } from './numbering';
import { checkedShape, rescaled, type Stack, type StackFormatName } from './stack';

export interface Run extends Stack {
  format: StackFormatName;
  /** Ascending, when the files are numbered: the number of each, and how many frames it holds. */
  files?: { number: number; frames: number }[];
}

export interface RunFiles {
  paths: string[];
  format: StackFormat;
  /** Images of the folder that are named otherwise. */
  passedOver: string[];
}

/** Undefined if the input is for the DICOM reader. `others` are files with another job, such as a flat field. */
export async function findRun(paths: string[], others: string[] = []): Promise<RunFiles | undefined> {
  if (paths.length === 0) return undefined;
  if (isFolder(paths[0])) return paths.length === 1 ? findInFolder(paths[0], others) : undefined;
  const format = await stackFormatOf(paths[0]);
  if (!format && formatByName(paths[0]) && !(await openInstance(paths[0]))) notWhatItIsCalled(paths[0]);
  return format && { paths, format, passedOver: [] };
}

async function findInFolder(folder: string, others: string[]): Promise<RunFiles | undefined> {
  const taken = new Set(others.map((path) => resolve(path)));
  const images = onInputPath(folder, () => readdirSync(folder))
    .sort()
    .filter((name) => formatByName(name) && !name.startsWith('.'))
    .map((name) => join(folder, name))
    .filter((path) => !taken.has(resolve(path)) && !isFolder(path));
  if (images.length === 0 || (await holdsDicomViews(folder))) return undefined;

  const families = new Map<string, string[]>();
  for (const path of images) {
    const family = families.get(familyOf(path));
    if (family) family.push(path);
    else families.set(familyOf(path), [path]);
  }
  const [paths, ...rest] = [...families.values()].sort((a, b) => b.length - a.length);
  if (rest[0]?.length === paths.length)
    mixed(`the folder holds several runs, such as ${named(paths, rest[0])}`);
  checkLimit('files of a run', paths.length, LIMITS.views);
  if (paths.length > 1 && !numbersOf(paths))
    damaged(`the files have no number that gives their order, such as ${named(paths, paths.slice(1))}`);
  const format = (await stackFormatOf(paths[0])) ?? notWhatItIsCalled(paths[0]);
  return { paths, format, passedOver: rest.flat() };
}

/** Pictures may lie beside a DICOM series. */
async function holdsDicomViews(folder: string): Promise<boolean> {
  for (const path of listFiles(folder)) {
    const instance = await openInstance(path);
    if (instance && formatOf(instance.dataset)) return true;
  }
  return false;
}

/** Numbered files are taken in the order of their numbers, and others as they are given. */
export async function openRun({ paths, format, passedOver }: RunFiles, reading: Reading): Promise<Run> {
  checkLimit('files of a run', paths.length, LIMITS.views);
  const numbers = numbersOf(paths);
  const ordered = paths
    .map((path, k) => ({ path, number: numbers?.[k] ?? k }))
    .sort((a, b) => a.number - b.number);
  const opened: { path: string; number: number; stack: Stack }[] = [];
  for (const { path, number } of ordered) {
    if ((await stackFormatOf(path)) !== format) damaged(`${basename(path)}: it is not a ${format.name} file`);
    opened.push({ path, number, stack: await openStack(path, format) });
  }
  const members = opened.filter(({ stack }) => stack.shape[0] > 0);
  const { path: firstPath, stack: first } = members.at(0) ?? damaged('the input holds no image');
  const traits = ({ shape, type, pitchMm }: Stack): string => String([shape.slice(1), type, pitchMm]);
  const odd = members.find(({ stack }) => traits(stack) !== traits(first));
  if (odd) mixed(`${named([firstPath], [odd.path])} differ in their size, pitch or type of pixel`);

  const stacks = members.map(({ stack }) => stack);
  const frames = stacks.reduce((total, { shape }) => total + shape[0], 0);
  if (opened.length > members.length)
    reading.assume(`${opened.length - members.length} file(s) without an image were left out.`);
  if (passedOver.length > 0)
    reading.assume(
      `${passedOver.length} image(s) of the folder are named unlike the rest, and were left out.`,
    );
  const run: Run = {
    ...first,
    format: format.name,
    shape: checkedShape([frames, first.shape[1], first.shape[2]]),
    files: numbers && members.map(({ number, stack }) => ({ number, frames: stack.shape[0] })),
    exposures: stacks.every(({ exposures }) => exposures)
      ? stacks.flatMap(({ exposures = [] }) => exposures)
      : undefined,
    async eachFrame(take) {
      let index = 0;
      for (const stack of stacks) await stack.eachFrame((frame) => take(frame, index++));
    },
  };
  return uninverted(run, reading);
}

function uninverted(run: Run, reading: Reading): Run {
  const given = reading.given.invertedFrom;
  const invertedFrom = given ?? run.invertedFrom;
  if (invertedFrom === undefined) return run;
  if (given === undefined)
    reading.assume(`The .${run.format} pixels were taken as ${invertedFrom} less the count.`);
  return { ...rescaled(run, -1, invertedFrom), saturation: invertedFrom };
}

const named = (...groups: string[][]): string => groups.map(([path]) => basename(path)).join(' and ');

function notWhatItIsCalled(path: string): never {
  return damaged(`${basename(path)}: it is not a ${formatByName(path)?.name} file, or it is truncated`);
}

function mixed(cause: string): never {
  throw new ShortarcError('mixed-series', cause);
}
