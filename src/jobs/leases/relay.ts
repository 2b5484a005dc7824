/** A PACS calls back through a load balancer, so what one gateway asked for may arrive at another. */
import { rename } from 'node:fs/promises';
import { join } from 'node:path';
import { ownedName } from './claims';
import type { Context } from '../context';
import { keyOf } from '../ids';
import type { Mailbox, Relay } from '../ports';

export function createRelay(context: Context): Relay {
  const { spool } = context;
  return {
    open: (uid, sender) => openMailbox(context, uid, sender),
    postText: (uid, text) => post(context, uid, undefined, async () => text),
    postFile: (uid, path, sender) =>
      post(context, uid, sender, async (claim) => {
        const name = ownedName(claim);
        await rename(path, join(spool.incomingDir, name));
        return name;
      }),
  };
}

async function openMailbox(context: Context, uid: string, sender?: string): Promise<Mailbox | undefined> {
  const { store, spool, claims, log } = context;
  const claim = claims.take();
  let isOpen = false;
  try {
    isOpen = !!(await store.db
      .insertInto('mailboxes')
      .values({ claim, address: keyOf(uid), sender })
      .onConflict((conflict) => conflict.doNothing())
      .returning('claim')
      .executeTakeFirst());
  } finally {
    if (!isOpen) claims.release(claim);
  }
  if (!isOpen) return undefined;

  const texts = async (): Promise<string[]> => {
    const letters = store.db.selectFrom('letters').select('body').where('mailbox', '=', claim);
    return (await letters.orderBy('id').execute()).map(({ body }) => body);
  };
  return {
    texts,
    files: async () => (await texts()).map((name) => join(spool.incomingDir, name)),
    close: () =>
      dropMailbox(context, claim)
        .catch((error: unknown) => log.warn({ err: error }, 'a mailbox is left for the next recovery'))
        .finally(() => claims.release(claim)),
  };
}

async function post(
  { store }: Context,
  uid: string,
  sender: string | undefined,
  bodyFor: (claim: string) => Promise<string>,
): Promise<boolean> {
  const addressed = { address: keyOf(uid), ...(sender === undefined ? {} : { sender }) };
  const awaited = store.db.selectFrom('mailboxes').select('claim');
  const mailbox = await awaited.where((row) => row.and(addressed)).executeTakeFirst();
  if (!mailbox) return false;
  const { claim } = mailbox;
  return store.change(async ({ db }) => {
    // The lock keeps the mailbox from closing with the letter half posted.
    const locked = db.updateTable('mailboxes').set({ claim }).where('claim', '=', claim);
    if ((await locked.executeTakeFirst()).numUpdatedRows === 0n) return false;
    const letter = { id: ownedName(claim), mailbox: claim, body: await bodyFor(claim) };
    await db.insertInto('letters').values(letter).execute();
    return true;
  });
}

/** With its letters, and the files that nobody took. */
export async function dropMailbox({ store, spool }: Context, claim: string): Promise<void> {
  await store.db.deleteFrom('mailboxes').where('claim', '=', claim).execute();
  await spool.removeIncoming((await spool.incomingNames()).filter((name) => name.startsWith(claim)));
}
