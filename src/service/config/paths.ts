/** The paths in a configuration, which are known by how their keys end, or by the key `calibration`. */
import { accessSync, constants } from 'node:fs';
import { resolve } from 'node:path';
import { readCalibrationManifest } from '../../reconstruct/corrections/calibration-folder';
import { messageOf } from '../../support/errors';
import { type Config, refuse } from './schema';

/** Makes each relative path start from `folder`, in place. */
export function resolvePaths(config: Config, folder: string): void {
  mapPaths(config, /(File|Dirs?|^calibration)$/, (path) => resolve(folder, path));
}

/** A wrong path should stop the start, not a scan in the night. */
export function checkPaths(config: Config): void {
  for (const { name, calibration } of config.profiles) {
    try {
      if (calibration) readCalibrationManifest(calibration);
    } catch (error) {
      refuse(`the calibration of the profile "${name}": ${messageOf(error)}`);
    }
  }
  mapPaths(config, /(File|Dirs)$/, (path, key) => {
    try {
      accessSync(path, constants.R_OK);
      return path;
    } catch (error) {
      return refuse(`${key}: ${messageOf(error)}`);
    }
  });
}

function mapPaths<T>(
  value: T,
  pathKeys: RegExp,
  change: (path: string, key: string) => string,
  at: string[] = [],
): T | string {
  const key = at.findLast((part) => !/^\d+$/.test(part)) ?? '';
  if (typeof value === 'string') return pathKeys.test(key) ? change(value, at.join('.')) : value;
  if (typeof value !== 'object' || value === null) return value;
  for (const [name, inner] of Object.entries(value)) {
    Object.assign(value, { [name]: mapPaths(inner, pathKeys, change, [...at, name]) });
  }
  return value;
}
