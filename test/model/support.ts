import { DiagnosticError } from "../../src/diagnostics/error.ts";
import { loadModel } from "../../src/model/load.ts";

export const load = (text, overrides = {}) => loadModel({ name: "model.lind", text, overrides });

/** The diagnostics of a text; none if it loads. Any other failure is a crash, and is thrown. */
export function errorsOf(text) {
  try {
    load(text);
    return [];
  } catch (error) {
    if (error instanceof DiagnosticError) return error.diagnostics;
    throw error;
  }
}

export const messagesOf = (text) => errorsOf(text).map(({ message }) => message);

/** Plain data with no trace of where or how it was written. */
export const meaning = (data) =>
  JSON.parse(JSON.stringify(data, (key, value) => (key === "span" || key === "source" ? undefined : value)));
