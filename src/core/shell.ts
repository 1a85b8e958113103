/** One word of a shell command, whatever it holds. */
export const shellWord = (word: string): string =>
  /^[\w./=+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
