import { setTimeout } from 'node:timers/promises';
import { z } from 'zod';
import type { JobView } from '../jobs/listing';
import { messageOf, ShortarcError } from '../support/errors';

const POLL_MS = 500;
const TIMEOUT_MS = 60_000;

const problemSchema = z.object({ detail: z.string() });
const jobSchema = z.looseObject({ id: z.string().regex(/^\w+$/) });

/** The REST interface of a running service, for the commands that ask things of it. */
export class ServiceClient {
  private readonly root: string;

  constructor(
    url: string,
    private readonly token?: string,
  ) {
    const parsed = URL.parse(url);
    if (!parsed || !/^https?:$/.test(parsed.protocol) || parsed.username || parsed.password) {
      throw new ShortarcError('invalid-option', '--url must be an http or https URL with no password');
    }
    // The error that fetch gives for a bad header would quote the token.
    if (token && !/^[\x21-\x7e]+$/.test(token.trim())) {
      throw new ShortarcError('invalid-option', 'the token must be one word of ASCII');
    }
    this.root = parsed.origin + parsed.pathname.replace(/\/$/, '');
  }

  /** Returns the new job's id. */
  async submit(path: string, body: object): Promise<string> {
    return (await this.call(path, body)).id;
  }

  async job(id: string): Promise<JobView> {
    return (await this.call(`/jobs/${id}`)) as JobView;
  }

  /** Waits until the job is done or failed, and reports each change. */
  async follow(id: string, report: (line: string) => void): Promise<JobView> {
    for (let shown; ; await setTimeout(POLL_MS)) {
      const job = await this.job(id);
      if (job.state === 'done' || job.state === 'failed') return job;
      const troubles = job.deliveries.flatMap(({ destination, lastError }) =>
        lastError ? [`${destination}: ${lastError}`] : [],
      );
      const line = [`job ${id}: ${job.state}`, ...troubles].join('; ');
      if (line !== shown) report((shown = line));
    }
  }

  private async call(path: string, body?: object): Promise<{ id: string }> {
    const response = await fetch(this.root + path, {
      method: body ? 'POST' : 'GET',
      body: body && JSON.stringify(body),
      headers: {
        ...(body && { 'content-type': 'application/json' }),
        ...(this.token && { authorization: `Bearer ${this.token.trim()}` }),
      },
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch((error: unknown) => {
      const cause = messageOf(error instanceof Error ? (error.cause ?? error) : error);
      throw new Error(`cannot reach the service at ${this.root}: ${cause}. Is "shortarc serve" running?`);
    });
    const answer: unknown = await response.json().catch(() => undefined);
    const job = response.ok ? jobSchema.safeParse(answer).data : undefined;
    if (job) return job;
    const detail = problemSchema.safeParse(answer).data?.detail;
    throw new Error(detail ?? `${this.root} is not a Shortarc service: it answered HTTP ${response.status}`);
  }
}
