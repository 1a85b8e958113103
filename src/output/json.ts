import { type Document, isSweep } from "./documents.ts";

const listed = (_: string, value: unknown): unknown => (value instanceof Float32Array ? Array.from(value) : value);

export const toJson = (document: Document): string =>
  JSON.stringify(document, !isSweep(document) && document.samples ? listed : undefined);
