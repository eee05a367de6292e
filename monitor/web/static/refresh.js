// Keeps the marked parts of a page current, and says so when the monitor stops answering.
"use strict";

async function refresh() {
  if (!document.hidden && document.querySelectorAll("[data-live]").length > 2) {
    try {
      const response = await fetch(location.href, { signal: AbortSignal.timeout(30000) });
      if (!response.ok) throw new Error(response.statusText);
      const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
      for (const part of document.querySelectorAll("[data-live]")) {
        const replacement = fresh.getElementById(part.id);
        if (replacement && !replacement.isEqualNode(part)) {
          part.replaceWith(replacement);
          document.dispatchEvent(new CustomEvent("refreshed", { detail: part.id }));
        }
      }
      document.getElementById("offline").hidden = true;
    } catch {
      document.getElementById("offline").hidden = false;
    }
  }
  schedule();
}

// A large fleet's page takes a while to build, so it is asked for less often.
const schedule = () => setTimeout(refresh, document.querySelector(".pager") ? 30000 : 4000);
schedule();
