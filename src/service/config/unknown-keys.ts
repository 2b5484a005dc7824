import { distance } from 'fastest-levenshtein';
import { z } from 'zod';

/** Refuses the first key that the schema does not know, with the nearest one that is valid in its place. */
export function refuseUnknownKeys(schema: z.ZodType, value: unknown, refuse: (cause: string) => never): void {
  const { error } = schema.safeParse(value, {
    error: (issue) => {
      if (issue.code !== 'unrecognized_keys' || !(issue.inst instanceof z.ZodObject)) return undefined;
      return nearest(issue.keys[0], Object.keys(issue.inst.shape));
    },
  });
  const issue = error?.issues.find((issue) => issue.code === 'unrecognized_keys');
  if (issue)
    refuse(`unknown key "${[...issue.path, issue.keys[0]].join('.')}": did you mean "${issue.message}"?`);
}

// As a share of the longer key, or a short key would be the nearest to everything.
function nearest(key: string, valid: string[]): string {
  const gap = (other: string): number =>
    distance(key.toLowerCase(), other.toLowerCase()) / Math.max(key.length, other.length);
  return valid.reduce((best, other) => (gap(other) < gap(best) ? other : best));
}
