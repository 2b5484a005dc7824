import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PACKAGE_ROOT } from '../../../src/support/product';
import { scratch } from '../../support/scratch';

export const inProject = (path: string) => join(PACKAGE_ROOT, path);
export const textOf = (path: string) => readFileSync(inProject(path), 'utf8');

export function write(path: string, content: string | Buffer) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

/** JSON is YAML too. */
export const jsonFile = (value: unknown) => write(join(scratch(), 'file.json'), JSON.stringify(value));
