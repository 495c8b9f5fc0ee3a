// Requests to the daemon. Paths are relative, so that the page works below a proxy's prefix.

import { html, toast } from "./dom.js";

const TIMEOUT_MS = 8000;

export async function request(path, body) {
  const posting = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${path}`, { ...posting, signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => {
    throw new Error("The daemon did not answer.");
  });
  if (!response.ok) throw Object.assign(new Error(await response.text()), { status: response.status });
  return response.headers.get("Content-Type").includes("json") ? response.json() : response.text();
}

export const wearerPath = (id) => `wearers/${encodeURIComponent(id)}`;

/** Tells whether it was carried out. If not, the user has been told why. */
export async function command(wearerId, body) {
  try {
    await request(`${wearerPath(wearerId)}/command`, body);
    return true;
  } catch (error) {
    toast(`That did not go through. ${error.message}`);
    return false;
  }
}

export function commandButton(label, wearerId, body, attributes = {}) {
  // The second half of a double click must not answer the alert that has just moved into this place.
  const click = (event) => event.detail < 2 && command(wearerId, body);
  return html("button", { type: "button", "data-key": JSON.stringify([wearerId, body]), click, ...attributes }, label);
}

/** Returns a function to call with each frame. It loads when `version` changes, and again after a failure. */
export function loader(path, onLoaded) {
  let loadedVersion, loading;
  return async (version) => {
    if (loading || version === loadedVersion) return;
    loading = true;
    try {
      onLoaded(await request(path));
      loadedVersion = version;
    } catch (error) {
      if (error.status === 400) {
        loadedVersion = version;
        toast(error.message);
      }
    } finally {
      loading = false;
    }
  };
}
