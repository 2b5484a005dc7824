import { isIP } from 'node:net';
import { z } from 'zod';
import { validate } from '../support/validate';

export const aeTitleSchema = z
  .string()
  .trim()
  .regex(/^[\x20-\x5b\x5d-\x7e]{1,16}$/, 'must be 1 to 16 ASCII characters with no backslash');

const file = z.string().min(1);
const seconds = z.number().positive().max(86_400);

/** Paths of PEM files. Without `caFile`, the peer's certificate must chain to one that Node trusts. */
const clientTlsSchema = z
  .strictObject({
    caFile: file.optional(),
    certFile: file.optional(),
    keyFile: file.optional(),
    /** The name in the peer's certificate, when that is not its host. */
    serverName: z.string().min(1).optional(),
  })
  .refine((tls) => (tls.certFile === undefined) === (tls.keyFile === undefined), {
    error: 'certFile and keyFile go together',
  });

/** With `caFile`, every client must present a certificate that chains to it. */
export const serverTlsSchema = z.strictObject({ certFile: file, keyFile: file, caFile: file.optional() });

const connection = {
  tls: clientTlsSchema.optional(),
  /** The longest silence to wait through. */
  timeoutSeconds: seconds.default(60),
};

const dimsePeerSchema = z.strictObject({
  protocol: z.literal('dimse').optional(),
  aeTitle: aeTitleSchema,
  host: z.string().regex(/^[\w.:-]+$/, 'must be a host name or an IP address'),
  port: z.int().min(1).max(65535),
  ...connection,
  retrieve: z.enum(['move', 'get']).default('move'),
  /** Runs C-FIND and C-MOVE. `auto` is dicom-dimse-native where it is installed and can reach the peer. */
  queryClient: z.enum(['auto', 'dicom-dimse-native', 'dcmjs-dimse']).default('auto'),
  /** A PACS may say nothing for the whole of a C-MOVE. */
  retrieveTimeoutSeconds: seconds.default(900),
  storageCommitment: z.boolean().default(false),
  commitmentTimeoutSeconds: seconds.default(300),
});

const dicomwebPeerSchema = z
  .strictObject({
    protocol: z.literal('dicomweb'),
    /** The service root: what comes before `/studies`. */
    url: z.string().refine(isServiceRoot, 'must be an http or https URL with no password, query or fragment'),
    /** Holds the value of the Authorization header, such as `Bearer abc`. */
    authorizationFile: file.optional(),
    ...connection,
  })
  .refine((peer) => peer.tls === undefined || /^https:/i.test(peer.url), { error: 'tls needs an https url' });

export const peerSchema = z.discriminatedUnion('protocol', [dimsePeerSchema, dicomwebPeerSchema]);

/** Who may open an association. With `addresses` (IP addresses or CIDR ranges), only from there. */
export const senderSchema = z.strictObject({
  aeTitle: aeTitleSchema,
  addresses: z
    .array(z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()], 'must be an IP address or a CIDR range'))
    .min(1)
    .optional(),
});

export type ClientTls = z.output<typeof clientTlsSchema>;
export type ServerTls = z.output<typeof serverTlsSchema>;
export type DimsePeer = z.output<typeof dimsePeerSchema>;
export type DicomwebPeer = z.output<typeof dicomwebPeerSchema>;
export type Peer = DimsePeer | DicomwebPeer;
export type AllowedSender = z.output<typeof senderSchema>;

/** Reads `AE@HOST:PORT`, where an IPv6 host is in square brackets. */
export function parsePeer(text: string): DimsePeer {
  const [, aeTitle, bracketed, host, port] = /^(.+)@(?:\[(.+)\]|([^:@]+)):(\d+)$/.exec(text) ?? [];
  const fields = {
    aeTitle,
    host: bracketed && isIP(bracketed) ? bracketed : host,
    port: port && Number(port),
  };
  return validate(dimsePeerSchema, fields, 'invalid-option', 'a peer is written AE@HOST:PORT');
}

function isServiceRoot(text: string): boolean {
  const url = URL.parse(text);
  return (
    url !== null &&
    /^https?:$/.test(url.protocol) &&
    !(url.username || url.password || url.search || url.hash)
  );
}
