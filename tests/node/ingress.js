// A mock of Home Assistant's ingress: a proxy that serves the page under a prefix, in a frame.

import { once } from "node:events";
import { createServer, request } from "node:http";

export const PREFIX = "/api/hassio_ingress/a1b2-c3";
/** The mock connects from here, and everyone else from 127.0.0.1. */
export const SUPERVISOR = "127.0.0.2";

/** Serves a panel that frames the page, and passes on what is under the prefix. */
export async function startIngress(t, port) {
  const strays = [];
  const server = createServer((asked, answer) => {
    if (asked.url === "/") {
      answer.setHeader("content-type", "text/html");
      answer.end(`<iframe src="${PREFIX}/" width="1200" height="700"></iframe>`);
    } else if (asked.url.startsWith(`${PREFIX}/`)) {
      // Browsers send no Sec-Fetch-Site over plain HTTP, except to a loopback address like this.
      const headers = { ...asked.headers };
      delete headers["sec-fetch-site"];
      const path = asked.url.slice(PREFIX.length);
      const to = { host: "127.0.0.1", port, localAddress: SUPERVISOR };
      const passed = request({ ...to, path, method: asked.method, headers }, (reply) => {
        // The Supervisor drops the charset.
        const kind = reply.headers["content-type"]?.split(";")[0] ?? "application/octet-stream";
        reply.pipe(answer.writeHead(reply.statusCode, { ...reply.headers, "content-type": kind }));
      });
      asked.pipe(passed.on("error", () => answer.destroy()));
    } else {
      if (asked.url !== "/favicon.ico") strays.push(asked.url);
      answer.writeHead(404).end();
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}/`, strays };
}
