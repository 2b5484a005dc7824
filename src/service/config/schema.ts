import { z } from 'zod';
import { isLoopback, SCOPES } from '../../http/access';
import { nameSchema, pathSchema, secondsSchema, settingsSchema } from '../../jobs/settings';
import { aeTitleSchema, peerSchema, senderSchema, serverTlsSchema } from '../../pacs/peer';
import { ShortarcError } from '../../support/errors';
import { validate } from '../../support/validate';
import { refuseUnknownKeys } from './unknown-keys';

const CONFIG_VERSION = 1;
const LOOPBACK = '127.0.0.1';

const host = z.string().min(1).default(LOOPBACK);
const port = z.int().min(0).max(65535);

const tokenSchema = z
  .strictObject({
    name: nameSchema,
    secret: z.string().optional(),
    secretFile: pathSchema.optional(),
    secretEnv: z.string().min(1).optional(),
    scopes: z.array(z.enum(SCOPES)).default([...SCOPES]),
  })
  .refine(
    ({ secret, secretFile, secretEnv }) => [secret, secretFile, secretEnv].filter(Boolean).length === 1,
    {
      error: 'give one of secret, secretFile and secretEnv',
    },
  );

// A file or a variable that is missing is named in the refusal, which must not show a password.
const notAUrl = pathSchema.refine(
  (text) => !text.includes('://'),
  'must be a name: the URL itself goes in url',
);

const databaseSchema = z
  .strictObject({
    url: z.string().optional(),
    urlFile: notAUrl.optional(),
    urlEnv: notAUrl.optional(),
  })
  .refine((sources) => Object.values(sources).filter(Boolean).length === 1, {
    error: 'give one of url, urlFile and urlEnv',
  });

const configSchema = settingsSchema.extend({
  version: z.literal(CONFIG_VERSION).optional(),
  dataDir: pathSchema.default('data'),
  database: databaseSchema.optional(),
  logLevel: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
  dicom: z
    .strictObject({
      aeTitle: aeTitleSchema.default('SHORTARC'),
      host,
      port: port.default(11112),
      tls: serverTlsSchema.optional(),
      senders: z.array(senderSchema).default([]),
      maxAssociations: z.int().positive().optional(),
      idleSeconds: secondsSchema.optional(),
    })
    .prefault({}),
  http: z
    .strictObject({
      host,
      port: port.default(8080),
      tls: serverTlsSchema.optional(),
      tokens: z.array(tokenSchema).default([]),
    })
    .prefault({}),
  peers: z.record(nameSchema, peerSchema).default({}),
});

/** What a configuration file holds. Every key may be left out. */
export type ConfigInput = z.input<typeof configSchema>;
export type Config = z.output<typeof configSchema>;

/** Checks each value, and fills in the defaults. */
export function parseConfig(value: unknown): Config {
  const { version } = z.object({ version: z.number() }).safeParse(value).data ?? { version: CONFIG_VERSION };
  if (version > CONFIG_VERSION)
    refuse(`it has version ${version}, and this release reads version ${CONFIG_VERSION}`);
  refuseUnknownKeys(configSchema, value, refuse);
  return validate(configSchema, value, 'invalid-option', 'configuration');
}

/** Checks the values against one another. Call once the command line has had its say. */
export function checkConfig({ role, database, http, peers, destinations, profiles }: Config): void {
  if (role !== 'all' && !database) refuse(`the role ${role} needs a PostgreSQL URL in database`);
  if (http.tokens.length === 0 && !isLoopback(http.host)) {
    refuse(`http.host: listening on ${http.host} needs a token in http.tokens`);
  }
  for (const name of [destinations, ...profiles.map((profile) => profile.destinations ?? [])].flat()) {
    if (Object.hasOwn(peers, name)) continue;
    refuse(`the destination "${name}" is not one of the peers (${Object.keys(peers).join(', ') || 'none'})`);
  }
  for (const [key, named] of Object.entries({ profiles, 'http.tokens': http.tokens })) {
    const names = named.map(({ name }) => name);
    const repeated = names.find((name, index) => names.indexOf(name) < index);
    if (repeated) refuse(`${key}: the name "${repeated}" is used twice`);
  }
}

export function refuse(cause: string): never {
  throw new ShortarcError('invalid-option', `configuration: ${cause}`);
}
