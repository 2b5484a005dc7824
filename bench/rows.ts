// The rows of the table.
export interface Row {
  work: string;
  ours: string;
  against: string;
  result: string;
  target: string | number;
  met: boolean;
  agreement?: string;
}

export interface Timing {
  seconds: number;
  peakMb?: number;
  gigaUpdates?: number;
}

interface PeerTiming extends Timing {
  name: string;
  agreement?: string;
}

const memory = (peakMb: number): string => `${peakMb.toFixed(0)} MB`;

export function timing({ seconds, peakMb, gigaUpdates }: Timing): string {
  const rate = gigaUpdates && `${(gigaUpdates / seconds).toPrecision(2)} GUPS`;
  return [`${Number(seconds.toPrecision(3))} s`, rate, peakMb && memory(peakMb)].filter(Boolean).join(', ');
}

/** Ours against the fastest of `peers`. */
export function fasterRow(work: string, ours: Timing, peers: PeerTiming[], target: number): Row {
  const ratio = Math.min(...peers.map(({ seconds }) => seconds)) / ours.seconds;
  return {
    work,
    ours: timing(ours),
    against: peers.map((peer) => `${peer.name} ${timing(peer)}`).join('; '),
    result: `${ratio.toFixed(1)} times as fast`,
    target,
    met: ratio >= target,
    agreement: peers.map(({ agreement }) => agreement).join('; '),
  };
}
