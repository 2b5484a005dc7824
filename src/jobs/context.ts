import type { Logger } from 'pino';
import type { Metrics } from '../metrics/metrics';
import type { Claims } from './leases/claims';
import type { Peers } from './ports';
import type { Settings } from './settings';
import type { Spool } from './spool/spool';
import type { JobStore } from './store/store';

/** What every part of the job system works with. */
export interface Context {
  store: JobStore;
  spool: Spool;
  claims: Claims;
  settings: Settings;
  peers: Peers;
  metrics: Metrics;
  log: Logger;
  /** The folders in which this process has found input that no job accounts for. */
  unaccounted: Set<string>;
}
