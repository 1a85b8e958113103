/** Offsets into the text of a source file; `end` is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}
