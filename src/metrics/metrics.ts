import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Report } from '../reconstruct/types';
import { EngineMetrics } from './engine-metrics';

const SECONDS_BUCKETS = [0.1, 0.25, 0.5, 1, 2.5, 5, 10, 20, 40, 80, 160, 320, 640, 1800, 3600, 14_400];
const RESULT_LABELS = ['beam', 'method', 'model'] as const;

export function resultLabels({
  beam,
  method,
  model,
}: Report): Record<(typeof RESULT_LABELS)[number], string> {
  return { beam, method, model: model ?? 'none' };
}

let processRegistry: Registry | undefined;

/** Labels hold only our own codes and configured names, never anything from a scan. */
export class Metrics {
  private readonly registry = new Registry();
  private engine?: EngineMetrics;

  readonly reconstruction = this.histogram(
    'reconstruction_duration_seconds',
    'Time that the engine took to reconstruct a volume',
    RESULT_LABELS,
  );
  readonly stage = this.histogram('stage_duration_seconds', 'Time that a job spent in one stage', [
    'stage',
    ...RESULT_LABELS,
  ]);
  readonly turnaround = this.histogram(
    'receipt_to_delivery_seconds',
    "Time from a scan's last instance to the end of its job, less any wait for a review",
    RESULT_LABELS,
  );

  readonly instances = this.counter('instances_received_total', 'Pushed instances, by outcome', ['outcome']);
  readonly done = this.counter('jobs_done_total', 'Jobs that ended as done', ['source']);
  readonly failed = this.counter('jobs_failed_total', 'Jobs that ended as failed, by error code', ['cause']);
  readonly flagged = this.counter('flagged_results_total', 'Results with a reason for doubt', ['flag']);
  readonly deliveryRetries = this.counter('delivery_retries_total', 'Delivery attempts that fell short', [
    'destination',
  ]);
  readonly deliveryWarnings = this.counter('delivery_warnings_total', 'Slices stored with a warning', [
    'destination',
    'status',
  ]);
  readonly damaged = this.counter('damaged_files_total', 'Times that the files of a job were found damaged', [
    'kind',
  ]);
  readonly restored = this.counter('jobs_restored_total', 'Jobs that were restored from their folders', []);
  readonly engineCrashes = this.counter('engine_crashes_total', 'Times that the reconstructor died', []);

  readonly jobs = this.gauge('jobs', 'Jobs that hold files, by state', ['state']);
  readonly queueDepth = this.gauge('queue_depth', 'Jobs that wait for a reconstructor', []);
  readonly queueAge = this.gauge('queue_oldest_age_seconds', 'Longest present wait for a reconstructor', []);
  readonly heldAge = this.gauge('held_oldest_age_seconds', 'Longest present wait for a review', []);
  readonly deliveriesPending = this.gauge('deliveries_pending', 'Series not yet delivered', ['destination']);
  readonly deliveryAge = this.gauge('delivery_oldest_age_seconds', 'Longest present wait for delivery', [
    'destination',
  ]);
  readonly interruptions = this.gauge(
    'job_interruptions',
    'Most deaths of a service during one unfinished job',
    [],
  );
  readonly unaccounted = this.gauge('unaccounted_folders', 'Folders with input that no job accounts for', []);
  readonly failing = this.gauge('failing', '1 while a part of this process fails', ['part']);
  readonly calibrationAge = this.gauge('calibration_age_seconds', "Age of a profile's calibration", [
    'profile',
  ]);
  readonly diskFree = this.gauge('disk_free_bytes', "Free space on the data folder's disk", []);
  readonly diskSize = this.gauge('disk_size_bytes', "Size of the data folder's disk", []);
  readonly diskReserve = this.gauge('disk_reserve_bytes', 'Free space below which scans are refused', []);
  readonly build = this.gauge('build_info', 'Always 1; the label is the release', ['version']);

  readonly contentType: string = this.registry.contentType;

  /** Adds the series that only a process with an engine has. */
  forEngine(): EngineMetrics {
    return (this.engine ??= new EngineMetrics(this.gauge.bind(this)));
  }

  /** Ours, then Node's. The latter cannot be switched off again, so a process collects them once. */
  async text(): Promise<string> {
    if (!processRegistry) collectDefaultMetrics({ register: (processRegistry = new Registry()) });
    await this.engine?.refresh();
    return `${await this.registry.metrics()}\n${await processRegistry.metrics()}`;
  }

  private histogram<Label extends string>(
    name: string,
    help: string,
    labels: readonly Label[],
  ): Histogram<Label> {
    return new Histogram({ ...this.describe(name, help, labels), buckets: SECONDS_BUCKETS });
  }

  private counter<Label extends string>(
    name: string,
    help: string,
    labels: readonly Label[],
  ): Counter<Label> {
    return new Counter(this.describe(name, help, labels));
  }

  private gauge<Label extends string>(name: string, help: string, labels: readonly Label[]): Gauge<Label> {
    return new Gauge(this.describe(name, help, labels));
  }

  private describe<Label extends string>(
    name: string,
    help: string,
    labelNames: readonly Label[],
  ): { name: string; help: string; labelNames: readonly Label[]; registers: Registry[] } {
    return { name: `shortarc_${name}`, help, labelNames, registers: [this.registry] };
  }
}
