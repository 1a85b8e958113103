/** Results go to standard output, and all else to standard error. */
export const STATUS = { done: 0, failed: 1, usage: 2, unreliable: 3, SIGINT: 130, SIGTERM: 143 } as const;

export interface PrintFlags {
  readonly json?: boolean;
  readonly quiet?: boolean;
}

export const print = (text: string): void => void process.stdout.write(`${text}\n`);
export const warn = (text: string): void => void process.stderr.write(`${text}\n`);

export function notify({ quiet }: PrintFlags, text: string): void {
  if (!quiet) warn(text);
}

/** Prints the document as JSON, or the text for people. */
export function present({ json }: PrintFlags, document: unknown, text: () => string): void {
  print(json ? JSON.stringify(document) : text());
}
