import { z } from 'zod';
import type { Relay } from '../../jobs/ports';
import { readAttributes } from '../dimse/attributes';
import type { Channel, Message } from '../dimse/channel';
import { STATUS } from '../dimse/status';

const MAILBOX_POLL_MS = 500;

const items = z
  .array(
    z.object({ ReferencedSOPInstanceUID: z.string(), FailureReason: z.int().optional().catch(undefined) }),
  )
  .nullish()
  .transform((list) => list ?? []);

const reportSchema = z.object({
  TransactionUID: z.string(),
  ReferencedSOPSequence: items,
  FailedSOPSequence: items,
});

export type CommitmentReport = z.output<typeof reportSchema>;

/** Brings each N-EVENT-REPORT, from whichever association and gateway, to the request that waits for it. */
export class CommitmentReports {
  private readonly waiting = new Map<string, (report: CommitmentReport) => void>();

  constructor(private readonly relay?: Relay) {}

  /** Gives a function that ends the wait. */
  async expect(
    transactionUid: string,
    onReport: (report: CommitmentReport) => void,
  ): Promise<() => Promise<void>> {
    const mailbox = await this.relay?.open(transactionUid);
    const collect = async (): Promise<void> => {
      const [text] = (await mailbox?.texts()) ?? [];
      if (text) onReport(reportSchema.parse(JSON.parse(text)));
    };
    // What cannot be read now is still there at the next look.
    const timer = mailbox && setInterval(() => void collect().catch(() => undefined), MAILBOX_POLL_MS);
    this.waiting.set(transactionUid, onReport);
    return async () => {
      clearInterval(timer);
      this.waiting.delete(transactionUid);
      await mailbox?.close();
    };
  }

  async serve(channel: Channel, request: Message): Promise<void> {
    const report = reportSchema.safeParse(await readAttributes(channel, request.context)).data;
    const onReport = report && this.waiting.get(report.TransactionUID);
    try {
      const Status = onReport ? STATUS.success : await this.passOn(report);
      await channel.respond(request, { Status, EventTypeID: request.command.EventTypeID });
    } finally {
      if (report) onReport?.(report);
    }
  }

  /** Gives the status to answer with. */
  private async passOn(report?: CommitmentReport): Promise<number> {
    try {
      const isAwaited = report && (await this.relay?.postText(report.TransactionUID, JSON.stringify(report)));
      return isAwaited ? STATUS.success : STATUS.invalidArgumentValue;
    } catch {
      return STATUS.processingFailure;
    }
  }
}
