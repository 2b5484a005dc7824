import { newId } from '../ids';

/** A name that tells which process it belongs to. */
export function ownedName(owner: string): string {
  return `${owner}-${newId()}`;
}

export function processOf(name: string): string {
  return name.split('-')[0];
}

/**
 * What this process is working on. A claim is written to a row to take it, and must be presented to move it on,
 * so a process that was taken for dead can change nothing when it comes back.
 */
export class Claims {
  readonly processId = newId();
  private readonly held = new Set<string>();

  take(): string {
    const claim = ownedName(this.processId);
    this.held.add(claim);
    return claim;
  }

  release(claim: string): void {
    this.held.delete(claim);
  }

  async during<T>(work: (claim: string) => Promise<T>): Promise<T> {
    const claim = this.take();
    try {
      return await work(claim);
    } finally {
      this.release(claim);
    }
  }

  /** One of our own is abandoned when its write was committed, but the database's answer was lost. */
  isAbandoned(claim: string, livingProcesses: ReadonlySet<string>): boolean {
    const owner = processOf(claim);
    return owner === this.processId ? !this.held.has(claim) : !livingProcesses.has(owner);
  }
}
