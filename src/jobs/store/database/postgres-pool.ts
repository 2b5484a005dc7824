import { Socket } from 'node:net';
import type { PostgresPool, PostgresPoolClient } from 'kysely';
import { DatabaseError, Pool, type PoolClient } from 'pg';
import { messageOf } from '../../../support/errors';
import { DatabaseOutage } from '../../failure';

export const SCHEMA = 'shortarc';

const CONNECTIONS = 10;
const CONNECT_MS = 10_000;
/** A transaction may move the files of a whole series. One that stalls for longer gives up its rows. */
const STALL_MS = 120_000;

// Whatever the server's defaults, a commit must be on its disk before a sender is told Success.
const SESSION = `
  set search_path = ${SCHEMA};
  set default_transaction_isolation = 'read committed';
  set idle_in_transaction_session_timeout = ${STALL_MS};
  set lock_timeout = ${STALL_MS / 2};
  select set_config('synchronous_commit', 'on', false) where current_setting('synchronous_commit') = 'off'`;

/** SQLSTATEs that pass: connection, standby, stall, deadlock, resources, lock time-out, shutdown, I/O. */
const PASSING = /^(08|25006|25P03|40|53|55P03|57|58)/;

/**
 * A pool that outlives a restart of the server. Only the message of the driver's errors gets out, since
 * their other fields hold the password and the values of rows.
 */
export function createPool(url: string): PostgresPool {
  const pool = new Pool({
    connectionString: withLibpqSslMode(url),
    application_name: 'shortarc',
    max: CONNECTIONS,
    connectionTimeoutMillis: CONNECT_MS,
    stream: boundedSocket,
    onConnect: async (client) => {
      // Unheard, the loss of a connection would end the process. Its next query reports it instead.
      client.on('error', () => undefined);
      await client.query(SESSION);
    },
  }).on('error', () => undefined);
  return {
    async connect() {
      try {
        return guarded(await pool.connect());
      } catch (error) {
        throw outage(error);
      }
    },
    end: () => pool.end(),
  };
}

/** The driver takes every `sslmode` for `verify-full`, unless it is told to read them as psql does. */
function withLibpqSslMode(url: string): string {
  const query = new URLSearchParams(url.split('?')[1]);
  const mode = query.get('sslmode') ?? process.env.PGSSLMODE;
  // In that reading verify-ca must name its authority, where otherwise Node's own will do.
  const differs =
    mode === 'require' || mode === 'prefer' || (mode === 'verify-ca' && query.has('sslrootcert'));
  if (!differs || query.has('uselibpqcompat')) return url;
  return `${url}${url.includes('?') ? '&' : '?'}uselibpqcompat=true&sslmode=${mode}`;
}

/** A server that has vanished in a failover closes nothing. */
function boundedSocket(): Socket {
  const socket = new Socket();
  return socket.setTimeout(STALL_MS, () => socket.destroy());
}

function guarded(client: PoolClient): PostgresPoolClient {
  let isSuspect = false;
  const query = async (text: string, values: readonly unknown[]): Promise<unknown> => {
    try {
      return await client.query(text, values.map(storable));
    } catch (error) {
      if (error instanceof DatabaseError && !PASSING.test(error.code ?? '')) {
        // eslint-disable-next-line preserve-caught-error
        throw new Error(`PostgreSQL refused a statement (${error.code}): ${error.message}`);
      }
      isSuspect = true;
      throw outage(error);
    }
  };
  return {
    query: query as PostgresPoolClient['query'],
    release: (destroy) => client.release(destroy || isSuspect),
  };
}

/** PostgreSQL's text cannot hold a NUL, which a sender or a caller may have written. */
function storable(value: unknown): unknown {
  return typeof value === 'string' ? value.replaceAll('\0', '\ufffd') : value;
}

function outage(error: unknown): DatabaseOutage {
  // A host with several addresses fails with a list of errors, and no message of its own.
  const [first = error] = (error as Partial<AggregateError>).errors ?? [];
  return new DatabaseOutage(messageOf(first));
}
