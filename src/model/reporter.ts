import { type Diagnostic, Refusal } from "../diagnostics/diagnostic.ts";
import { grouped, LIMITS } from "../diagnostics/limits.ts";

/** Several refusals at once; or none, where the cause has been reported already. */
export class Refusals extends Error {
  constructor(readonly diagnostics: readonly Diagnostic[] = []) {
    super("the statement has errors");
  }
}

export function diagnosticsOf(error: unknown): readonly Diagnostic[] {
  if (error instanceof Refusal) return [error.diagnostic];
  if (error instanceof Refusals) return error.diagnostics;
  throw error;
}

/** Like `map`, but goes on past a refusal, so that two slips in one statement are both reported. */
export function mapAll<Item, Result>(items: readonly Item[], convert: (item: Item, n: number) => Result): Result[] {
  const results: Result[] = [];
  const diagnostics: Diagnostic[] = [];
  let failures = 0;
  for (const [n, item] of items.entries()) {
    try {
      results.push(convert(item, n));
    } catch (error) {
      diagnostics.push(...diagnosticsOf(error));
      if (++failures > LIMITS.errors || diagnostics.length > LIMITS.errors) break;
    }
  }
  if (failures > 0) throw new Refusals(diagnostics);
  return results;
}

/** Gathers the errors of one text. */
export class Reporter {
  private readonly found = new Map<string, Diagnostic>();

  get diagnostics(): Diagnostic[] {
    const all = [...this.found.values()].sort((a, b) => a.span.start - b.span.start);
    if (all.length <= LIMITS.errors) return all;
    const message = `stopping here, after ${grouped(LIMITS.errors)} errors`;
    return [...all.slice(0, LIMITS.errors), { span: all[LIMITS.errors].span, message }];
  }

  report(diagnostics: readonly Diagnostic[]): void {
    for (const diagnostic of diagnostics) this.found.set(`${diagnostic.span.start} ${diagnostic.message}`, diagnostic);
  }

  /** Whether the action went through. */
  attempt(action: () => void): boolean {
    try {
      action();
      return true;
    } catch (error) {
      this.report(diagnosticsOf(error));
      return false;
    }
  }
}
