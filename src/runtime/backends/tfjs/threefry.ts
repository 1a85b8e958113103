import { ROTATIONS, ROUNDS } from "../../numerics/random.ts";

/** Arithmetic on many 32-bit words at once. */
export interface Words<Word> {
  literal(value: number): Word;
  add(x: Word, y: Word): Word;
  xor(x: Word, y: Word): Word;
  rotate(x: Word, turn: number): Word;
}

/** `threefry` of runtime/numerics/random.ts, spelt in a back end's own operations. */
export function threefryOf<Word>(words: Words<Word>, key: readonly Word[], counter: readonly Word[]): Word[] {
  const { literal, add, xor, rotate } = words;
  const keys = [...key, xor(literal(0x1bd11bda), xor(key[0], key[1]))];
  let [x, y] = [add(counter[0], keys[0]), add(counter[1], keys[1])];
  for (let round = 1; round <= ROUNDS; round++) {
    x = add(x, y);
    y = xor(rotate(y, ROTATIONS[(round - 1) % 8]), x);
    if (round % 4 > 0) continue;
    const injection = round / 4;
    [x, y] = [add(x, keys[injection % 3]), add(y, add(keys[(injection + 1) % 3], literal(injection)))];
  }
  return [x, y];
}
