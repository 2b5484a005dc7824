import { z } from 'zod';
import { partialScanSchema } from '../../src/geometry/scan';
import { routesOf } from '../../src/http/app';
import { JOB_STATES } from '../../src/jobs/store/tables';
import { CORRECTIONS, FILTERS, METHODS } from '../../src/reconstruct/types';
import { ERROR_CODES } from '../../src/support/errors';
import { openJobs } from '../support/jobs';
import { SPEC } from '../support/api';

const { schemas } = SPEC.components;

test('the routes and their scopes are those of openapi.yaml', async () => {
  const served = routesOf((await openJobs()).service).map(
    ({ method, path, scope }) => `${method} ${path} ${scope}`,
  );
  const described = Object.keys(SPEC.paths).flatMap((path) =>
    Object.keys(SPEC.paths[path])
      .filter((key) => key !== 'parameters')
      .map((method) => `${method} ${path} ${SPEC.paths[path][method].security[0]?.token ?? 'public'}`),
  );
  expect(described.sort()).toEqual(served.sort());
});

test('so are the error codes, the states and the methods', () => {
  expect(schemas.Code.enum.toSorted()).toEqual(Object.keys(ERROR_CODES).sort());
  expect(schemas.State.enum).toEqual(JOB_STATES);
  expect(schemas.Method.enum).toEqual(METHODS);
  expect(schemas.CorrectionName.enum).toEqual(CORRECTIONS);
  expect(schemas.Options.properties.filter.enum).toEqual(FILTERS);
});

test('and the keys of the scan description', () => {
  const keys = ({ properties = {} }) =>
    Object.fromEntries(Object.entries(properties).map(([key, inner]) => [key, keys(inner as object)]));
  expect(keys(schemas.Scan)).toEqual(keys(z.toJSONSchema(partialScanSchema)));
});
