/// <reference types="@webgpu/types" />

import { accessSync, constants, readdirSync } from "node:fs";
import { LindcError } from "../../../core/errors.ts";
import { explainLoadFailure, glibcVersion } from "./load-failure.ts";

export interface Dawn {
  /** Dawn aborts the process if this is collected while a device is in use: hold on to it. */
  readonly gpu: GPU;
  /** GPUBufferUsage and the other classes that a browser has as globals. */
  readonly globals: object;
  /** An adapter gives only one device. */
  readonly adapter: GPUAdapter;
  readonly name: string;
  readonly driver: string;
  /** The adapter runs on the CPU: good for checks, and far slower than the native back end. */
  readonly isSoftware: boolean;
}

const NO_PACKAGE = "WebGPU needs the optional package webgpu. Install it beside lindc with `npm install webgpu`.";
const NO_ADAPTER =
  "WebGPU found no adapter. On Linux, install the Vulkan loader (libvulkan1 on Debian) and your GPU's Vulkan driver.";

const NO_PERMISSION =
  "WebGPU found no adapter, and you may not open /dev/dri/renderD*. Join the group that owns it, or ask the scheduler for a GPU.";

function isLockedOut(): boolean {
  const mayOpen = (name: string): boolean => {
    try {
      accessSync(`/dev/dri/${name}`, constants.R_OK | constants.W_OK);
      return true;
    } catch {
      return false;
    }
  };
  const devices = namesIn("/dev/dri").filter((name) => name.startsWith("renderD"));
  return devices.length > 0 && !devices.some(mayOpen);
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

async function importDawn(): Promise<typeof import("webgpu")> {
  try {
    return await import("webgpu");
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const problem = code === "ERR_MODULE_NOT_FOUND" ? NO_PACKAGE : explainLoadFailure(message, glibcVersion());
    throw new LindcError(problem, { cause });
  }
}

/** Loads Dawn and finds its best adapter, or says what to install. */
export async function openDawn(): Promise<Dawn> {
  const { create, globals } = await importDawn();
  const gpu = create([]);
  const adapter = await gpu.requestAdapter({ powerPreference: "high-performance" });
  if (adapter === null) throw new LindcError(isLockedOut() ? NO_PERMISSION : NO_ADAPTER);
  const { description, device, vendor, isFallbackAdapter } = adapter.info;
  const name = device || description || vendor;
  const isSoftware = isFallbackAdapter || /swiftshader|llvmpipe|basic render/i.test(`${device} ${description}`);
  return { gpu, globals, adapter, name, driver: description, isSoftware };
}

/** False if there is plainly no GPU: on Linux, no device file of a graphics driver. It does not load Dawn. */
export function mayHaveGpu(): boolean {
  return process.platform !== "linux" || namesIn("/dev").some((name) => /^(dri|dxg|nvidia\d+|mali\d+)$/.test(name));
}
