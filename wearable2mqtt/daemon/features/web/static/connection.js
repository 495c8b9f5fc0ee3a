// The link to the daemon. It sends a frame at least once a second, so a silence means that it is gone.

import { request } from "./api.js";

const SILENCE_MS = 4000;
const RETRY_MS = 1500;

/** `page` has wish(), onSession(session), onFrame(frame), onLost(reason) and onLoggedOut(). */
export async function connect(page) {
  const retry = (reason) => {
    page.onLost(reason);
    setTimeout(() => connect(page), RETRY_MS);
  };
  try {
    page.onSession(await request("session"));
  } catch (error) {
    return error.status === 401 ? page.onLoggedOut() : retry(error.status && error.message);
  }

  const socket = new WebSocket(new URL("api/live", location.href).href.replace(/^http/, "ws"));
  let watchdog = setTimeout(giveUp, SILENCE_MS);

  function giveUp() {
    clearTimeout(watchdog);
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    retry();
  }

  socket.onopen = () => socket.send(page.wish());
  socket.onclose = giveUp;
  socket.onmessage = ({ data }) => {
    // First, so that a frame which cannot be shown ends in the warning, not in a page that only looks live.
    page.onFrame(JSON.parse(data));
    clearTimeout(watchdog);
    watchdog = setTimeout(giveUp, SILENCE_MS);
    socket.send(page.wish());
  };
}
