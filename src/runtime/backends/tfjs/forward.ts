import type { Records } from "../engine.ts";
import type { Batch, Move, Reading } from "./batch.ts";
import { tf } from "./ops.ts";
import type { Session } from "./session.ts";

/** Readings stay on the device until there are this many tensors or values of them. */
const PENDING_TENSORS = 256;
const PENDING_VALUES = 2 ** 22;

/** Collects the readings of a batch into its islands' records. */
class Recorder {
  private pending: Reading[] = [];
  private pendingValues = 0;
  private readonly parts: Record<Reading["kind"], Float32Array[]> = { sums: [], samples: [] };

  constructor(
    private readonly session: Session,
    private readonly islands: number,
  ) {}

  async add(readings: readonly Reading[]): Promise<void> {
    this.pending.push(...readings);
    for (const { values } of readings) this.pendingValues += values.size;
    if (this.pending.length >= PENDING_TENSORS || this.pendingValues >= PENDING_VALUES) await this.flush();
  }

  async finish(): Promise<Records> {
    await this.flush();
    return {
      sums: this.join("sums", (length) => new Float64Array(length)),
      samples: this.join("samples", (length) => new Float32Array(length)),
    };
  }

  dispose(): void {
    tf.dispose(this.pending.map(({ values }) => values));
  }

  private async flush(): Promise<void> {
    const parts = await this.session.take(this.pending.map(({ values }) => values));
    for (const [number, { kind }] of this.pending.entries()) this.parts[kind].push(parts[number]);
    this.pending = [];
    this.pendingValues = 0;
  }

  private join<Row extends Float32Array | Float64Array>(kind: Reading["kind"], make: (length: number) => Row): Row[] {
    const length = this.parts[kind].reduce((sum, part) => sum + part.length / this.islands, 0);
    return Array.from({ length: this.islands }, (_, island) => {
      const row = make(length);
      let offset = 0;
      for (const part of this.parts[kind]) {
        const width = part.length / this.islands;
        for (let at = island * width; at < (island + 1) * width; at++) row[offset++] = part[at];
      }
      return row;
    });
  }
}

/** Performs the moves in order. `save` is called before each, if a backward pass is to repeat them to the last bit. */
export async function runForward(
  session: Session,
  batch: Batch,
  moves: readonly Move[],
  save?: (move: number) => void,
): Promise<Records> {
  const recorder = new Recorder(session, batch.islands.length);
  try {
    for (const [number, move] of moves.entries()) {
      const perform = (): Reading[] => {
        save?.(number);
        return batch.perform(move);
      };
      const readings = save ? session.work(perform) : session.fusedWork(perform);
      await recorder.add(readings);
      await session.pause();
    }
    return await recorder.finish();
  } finally {
    recorder.dispose();
  }
}
