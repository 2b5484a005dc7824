import { BlockList, isIPv6 } from 'node:net';
import { type association, constants } from 'dcmjs-dimse';
import type { AllowedSender } from '../peer';
import type { Origin } from '../types';
import { isStorageClass, isUnreadable, SOP_CLASS, STORAGE_SYNTAX_TIERS, TRANSFER_SYNTAX } from '../uids';

const RESULT = constants.PresentationContextResult;

export function isAllowed(senders: readonly AllowedSender[], { aeTitle, address }: Origin): boolean {
  return senders.some(
    (sender) =>
      sender.aeTitle === aeTitle && (sender.addresses?.some((range) => within(range, address)) ?? true),
  );
}

/** Sets the result of one proposed presentation context. */
export function answerContext(context: association.PresentationContext): void {
  const sopClassUid = context.getAbstractSyntaxUid();
  const tiers = syntaxTiers(sopClassUid);
  if (!tiers) return context.setResult(RESULT.RejectAbstractSyntaxNotSupported);
  const proposed = context.getTransferSyntaxUids();
  const [syntax] = [
    ...tiers.flatMap((tier) => proposed.filter((uid) => tier.includes(uid))),
    ...proposed.filter(
      (transferSyntaxUid) => isStorageClass(sopClassUid) && isUnreadable({ sopClassUid, transferSyntaxUid }),
    ),
  ];
  context.setResult(syntax ? RESULT.Accept : RESULT.RejectTransferSyntaxesNotSupported, syntax);
}

/** The best tier wins, and within it the sender's own order. */
function syntaxTiers(sopClassUid: string): readonly (readonly string[])[] | undefined {
  if (isStorageClass(sopClassUid)) return STORAGE_SYNTAX_TIERS;
  if (sopClassUid !== SOP_CLASS.verification && sopClassUid !== SOP_CLASS.storageCommitment) return undefined;
  return [[TRANSFER_SYNTAX.explicit, TRANSFER_SYNTAX.implicit]];
}

function within(range: string, address: string): boolean {
  const [network, prefix = isIPv6(network) ? 128 : 32] = range.split('/');
  const list = new BlockList();
  list.addSubnet(network, Number(prefix), familyOf(network));
  return list.check(address, familyOf(address));
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIPv6(address) ? 'ipv6' : 'ipv4';
}
