/** Opens ONNX Runtime's sessions, and keeps those that hold little memory from job to job. */
import type { InferenceSession } from 'onnxruntime-node';
import type { CnnGraph, Weights } from '../cnn';
import { encodeOnnx } from './onnx-model';
import { rewriteForOnnx } from './onnx-rewrites';
import { onnx } from './onnx-runtime';

/**
 * Above this, malloc hands a frame's layers back to the system, and each slice faults them in again. An arena
 * prevents that, but it only goes with its session, and a model has many sessions.
 */
const ARENA_PIXELS = 2 ** 17;
const CNNS_KEPT = 64;

const known = new Map<string, Sessions>();

class Sessions {
  private kept?: InferenceSession;

  constructor(
    private readonly model: Uint8Array,
    private readonly threads: number,
  ) {}

  /** Lends `work` a session that suits frames of this size. */
  async use<Result>(pixels: number, work: (session: InferenceSession) => Promise<Result>): Promise<Result> {
    if (pixels <= ARENA_PIXELS) return work((this.kept ??= await this.open(false)));
    const session = await this.open(true);
    try {
      return await work(session);
    } finally {
      await session.release();
    }
  }

  private open(arena: boolean): Promise<InferenceSession> {
    return onnx.InferenceSession.create(this.model, {
      intraOpNumThreads: this.threads,
      interOpNumThreads: 1,
      logSeverityLevel: 3,
      enableCpuMemArena: arena,
      // One block for all layers is too large for malloc to keep, and doubles an arena.
      enableMemPattern: false,
      // Idle threads would spin against the projector's.
      extra: { session: { force_spinning_stop: '1' } },
    });
  }
}

/** `key` names the weights. Without one, nothing is kept. */
export function sessionsOf(graph: CnnGraph, weights: Weights, threads: number, key?: string): Sessions {
  const name = `${key}@${threads}`;
  const sessions = known.get(name) ?? new Sessions(encodeOnnx(rewriteForOnnx(graph, weights)), threads);
  if (key) {
    if (known.size >= CNNS_KEPT) known.clear();
    known.set(name, sessions);
  }
  return sessions;
}
