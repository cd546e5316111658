// The HTTP API, and the token that opens it. The token lasts as long as the browser's tab.

const KEY = "loadweave-token";
const RETRY_MS = 2000;

export const session = {
  get token() {
    return sessionStorage.getItem(KEY);
  },
  open: (token) => sessionStorage.setItem(KEY, token),
  close: () => sessionStorage.removeItem(KEY),
};

/** A refusal, or with status 0 no answer. `faults` are a 422's `{field, message}`. */
export class ApiError extends Error {
  constructor(status, detail, faults = []) {
    super(detail);
    Object.assign(this, { status, faults });
  }
}

/** A failed run has a result if what failed was a grid limit. */
export const mayHaveResult = (run) => ["completed", "failed"].includes(run.status) && run.objective !== null;

/** Calls the API for one view. Leaving the view aborts `signal`, and with it every call and wait. */
export class Api {
  constructor(signal) {
    this.signal = signal;
  }

  async get(path, query) {
    return (await this.#call("GET", path, query)).json();
  }

  async file(path, query) {
    return (await this.#call("GET", path, query)).blob();
  }

  async post(path, body) {
    const answer = await this.#call("POST", path, {}, body instanceof FormData ? body : JSON.stringify(body));
    return answer.status === 204 ? null : answer.json();
  }

  async put(path, body, query) {
    await this.#call("PUT", path, query, JSON.stringify(body));
  }

  async delete(path, query) {
    await this.#call("DELETE", path, query);
  }

  /** The newest run with a result that has a "network", or was asked to "settle". One in force comes first. */
  async latestWith(having) {
    const { items } = await this.get("run-figures", { having, limit: 25 });
    return (items.find(({ run }) => !run.preview && !run.recalled_at) ?? items[0])?.run;
  }

  /** The newest run, of a status if one is given. */
  async latestRun(status) {
    return (await this.get("runs", { status, limit: 1 })).items[0];
  }

  /** A run's result without its homes, or null if it has none. */
  async result(run) {
    if (!mayHaveResult(run)) return null;
    try {
      return await this.get(`runs/${run.id}/result`, { households: false, extended: true });
    } catch (error) {
      if (error.status === 409) return null;
      throw error;
    }
  }

  /** Repeats `step` until it returns true, and rides out a restart of the aggregator or its database. */
  async poll(pauseMs, step) {
    const banner = document.getElementById("offline");
    for (;;) {
      try {
        const done = await step();
        banner.hidden = true;
        if (done) return;
      } catch (error) {
        if (![0, 502, 503, 504].includes(error.status)) throw error;
        banner.hidden = false;
      }
      await new Promise((resolve) => setTimeout(resolve, banner.hidden ? pauseMs : RETRY_MS));
      this.signal.throwIfAborted();
    }
  }

  async #call(method, path, query = {}, body = undefined) {
    const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
    // A header holds bytes, and the server compares them with the token's UTF-8.
    const token = String.fromCharCode(...new TextEncoder().encode(session.token));
    const options = { method, body, headers: { Authorization: `Bearer ${token}` }, signal: this.signal };
    const response = await fetch(`v1/${path}?${new URLSearchParams(given)}`, options).catch(() => {
      this.signal.throwIfAborted();
      throw new ApiError(0, "the aggregator did not answer");
    });
    if (response.ok) return response;
    const { detail, errors } = await response.json().catch(() => ({}));
    throw new ApiError(response.status, detail ?? `the server answered ${response.status}`, errors);
  }
}
