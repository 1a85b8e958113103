import type { Channels, Value } from "./frame.ts";
import { expand, tf } from "./ops.ts";

/** One channel as [elements, trajectories], or several in a row as [channels, elements, trajectories]. */
export interface Piece {
  readonly first: number;
  readonly tensor: tf.Tensor;
}

const countOf = ({ tensor }: Piece): number => (tensor.rank === 3 ? tensor.shape[0] : 1);

/**
 * A buffer's values for a batch, kept in the pieces in which they were stored, so that neither single channels nor
 * wide layers are copied. A channel with no piece is zero. Loads and stores must run inside tf.tidy.
 */
export class ChannelStore implements Channels {
  private byChannel: (Piece | undefined)[] = [];
  /** The statement that replaced these may still use them. */
  private readonly replaced: tf.Tensor[] = [];

  constructor(
    readonly channels: number,
    readonly shape: [elements: number, trajectories: number],
  ) {}

  get pieces(): Piece[] {
    return this.byChannel.filter((piece, channel): piece is Piece => piece?.first === channel);
  }

  load(channel: number, width = 1): tf.Tensor {
    const pieces = this.isolate(channel, width);
    if (pieces.length === 1) return pieces[0].tensor;
    return tf.concat(pieces.map((piece) => tf.reshape(piece.tensor, [countOf(piece), ...this.shape])));
  }

  /** As [channels, elements, trajectories]. */
  loadAll(): tf.Tensor {
    return tf.reshape(this.load(0, this.channels), [this.channels, ...this.shape]);
  }

  store(channel: number, value: Value, width = 1): void {
    const tensor = expand(value, width === 1 ? this.shape : [width, ...this.shape]);
    const isInUse = this.byChannel.slice(channel, channel + width).some(Boolean);
    if (isInUse) for (const { tensor } of this.isolate(channel, width)) this.replaced.push(tensor);
    this.put(channel, tensor);
  }

  add(channel: number, value: Value, width = 1): void {
    this.store(channel, tf.add(this.load(channel, width), value), width);
  }

  /** Replaces each piece. */
  transform(change: (tensor: tf.Tensor) => tf.Tensor): void {
    for (const piece of this.pieces) {
      this.put(piece.first, change(piece.tensor));
      this.replaced.push(piece.tensor);
    }
  }

  /** The pieces stay the caller's. */
  restore(pieces: readonly Piece[]): void {
    this.clear();
    for (const { first, tensor } of pieces) this.put(first, tensor);
  }

  disposeOfReplaced(): void {
    for (const tensor of this.replaced.splice(0)) tensor.dispose();
  }

  clear(): void {
    this.disposeOfReplaced();
    for (const { tensor } of this.pieces) tensor.dispose();
    this.byChannel = [];
  }

  private put(first: number, tensor: tf.Tensor): Piece {
    const piece = { first, tensor: tf.keep(tensor.kept ? tf.clone(tensor) : tensor) };
    for (let offset = 0; offset < countOf(piece); offset++) this.byChannel[first + offset] = piece;
    return piece;
  }

  /** The pieces that cover just these channels. One that reaches beyond them is first cut into single channels. */
  private isolate(first: number, width: number): Piece[] {
    const pieces: Piece[] = [];
    for (let channel = first; channel < first + width; ) {
      const piece = this.byChannel[channel] ?? this.put(channel, expand(0, this.shape));
      if (piece.first >= first && piece.first + countOf(piece) <= first + width) {
        pieces.push(piece);
        channel += countOf(piece);
      } else {
        for (const [offset, tensor] of tf.unstack(piece.tensor).entries()) this.put(piece.first + offset, tensor);
        this.replaced.push(piece.tensor);
      }
    }
    return pieces;
  }
}
