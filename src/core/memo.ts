/** The entry of a Map or WeakMap, made and kept if it is missing. */
export function memo<Key, Made>(
  known: { get(key: Key): Made | undefined; set(key: Key, made: Made): unknown },
  key: Key,
  make: () => Made,
): Made {
  const made = known.get(key) ?? make();
  known.set(key, made);
  return made;
}
