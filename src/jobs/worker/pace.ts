/** Tells when a run should end. What comes before its first step says nothing of the steps, and is left out. */
export class Pace {
  fraction = 0;
  expectedAt: number | null = null;
  private first?: { fraction: number; at: number };

  note(fraction: number, at = Date.now()): void {
    this.fraction = fraction;
    const first = (this.first ??= { fraction, at });
    if (fraction > first.fraction)
      this.expectedAt = at + ((1 - fraction) * (at - first.at)) / (fraction - first.fraction);
  }
}
