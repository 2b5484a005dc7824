import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { rmsDifference } from './support/chest';
import { callInChild } from './support/in-child';
import { MODEL_CASES } from './support/model-cases';
import { FIXTURES, ROOT } from './support/paths';

const TOLERANCE_HU = 5;

let results;
beforeAll(async () => {
  results = await callInChild('model-cases.js', 'runModelCases', ROOT, FIXTURES);
});

test.each(Object.keys(MODEL_CASES))('a model of format 1 gives the released volume: %s', (name) => {
  const { hu, ...rest } = results[name];
  expect(rest).toEqual({ model: MODEL_CASES[name].model, size: MODEL_CASES[name].size });
  const released = new Uint8Array(readFileSync(join(FIXTURES, 'volumes', `${name}.i16`)));
  expect(rmsDifference(hu, new Int16Array(released.buffer))).toBeLessThan(TOLERANCE_HU);
});
