/**
 * How the fused CPU back ends hold trajectories. A pack is WAYS independent vectors, so that the processor has work while
 * it waits for a result. The ways are either `span` = WAYS vectors of trajectories at one element of a domain, or
 * `span` = 1 vector at each of a tile of WAYS elements, which keeps a block of a large lattice in the cache. A buffer is
 * laid out as [block][tile][channel][way]. The last tile may be padded with garbage.
 */

export const WAYS = 2;

export const tileCount = (elements: number, span: number): number => Math.ceil((elements * span) / WAYS);

/** A kernel works on a chunk of blocks in one call. */
export const MOST_BLOCKS_IN_CHUNK = 16;
