// Shows the view that the address names, and deals with whatever goes wrong in it.

import { Api, ApiError, session } from "./api.js";
import { button, card, empty, fill, loading, notice } from "./common/dom.js";
import { sentence, setCurrency } from "./common/format.js";
import { themeButton } from "./common/theme.js";
import { compareView } from "./views/compare.js";
import { fleetView } from "./views/fleet.js";
import { metersView } from "./views/meters.js";
import { networkView } from "./views/network.js";
import { newRunView } from "./views/new-run.js";
import { nowView } from "./views/now.js";
import { paymentsView } from "./views/payments.js";
import { pricesView } from "./views/prices.js";
import { runView } from "./views/run.js";
import { runsView } from "./views/runs.js";
import { schedulesView } from "./views/schedules.js";
import { signInView } from "./views/sign-in.js";

/** A view is called with the page's main element, an `Api`, and what its pattern captured. */
const ROUTES = [
  { pattern: /^\/?$/, tab: "#/", title: "Now", view: nowView },
  { pattern: /^\/network(?:\/(\w+))?$/, tab: "#/network", title: "Network", view: networkView },
  { pattern: /^\/schedules$/, tab: "#/schedules", title: "Schedules", view: schedulesView },
  { pattern: /^\/prices$/, tab: "#/prices", title: "Prices", view: pricesView },
  { pattern: /^\/payments(?:\/(\w+))?$/, tab: "#/payments", title: "Payments", view: paymentsView },
  { pattern: /^\/runs$/, tab: "#/runs", title: "Runs", view: runsView },
  { pattern: /^\/runs\/(\w+)$/, tab: "#/runs", title: "Run", view: runView },
  { pattern: /^\/compare\/(\w+)\/(\w+)$/, tab: "#/runs", title: "Two runs", view: compareView },
  { pattern: /^\/new(?:\/(\w+))?$/, tab: "#/new", title: "New run", view: newRunView },
  { pattern: /^\/fleet$/, tab: "#/fleet", title: "Fleet", view: fleetView },
  { pattern: /^\/meters$/, tab: "#/meters", title: "Meters", view: metersView },
  { pattern: /^/, title: "Not found", view: () => fill(main, card(null, empty("There is no such page"))) },
];

const main = document.querySelector("main");
const nav = document.querySelector("nav");
const signOutButton = button("Sign out", () => signOut(), "quiet");
let visit = new AbortController();

async function show(signInFault) {
  visit.abort();
  const { signal } = (visit = new AbortController());
  takeTokenFromAddress();
  document.getElementById("offline").hidden = true;
  nav.hidden = signOutButton.hidden = !session.token;
  if (!session.token) {
    document.title = "Sign in · Loadweave";
    return signInView(main, signInFault, () => show());
  }
  const path = location.hash.slice(1);
  const { pattern, tab, title, view } = ROUTES.find((route) => route.pattern.test(path));
  document.title = `${title} · Loadweave`;
  for (const link of nav.children) link.ariaCurrent = link.hash === tab ? "page" : null;
  fill(main, loading());
  try {
    const api = new Api(signal);
    await api.poll(0, async () => (setCurrency((await api.get("display")).currency), true));
    await view(main, api, ...pattern.exec(path).slice(1));
  } catch (error) {
    if (signal.aborted) return;
    if (error.status === 401) return refuseToken();
    fill(
      main,
      card(
        null,
        empty(
          "This page could not be loaded",
          sentence(error.message),
          button("Try again", () => show()),
        ),
      ),
    );
    if (!(error instanceof ApiError)) throw error;
  }
}

/** The token leaves the address bar at once, so that it is not bookmarked or shared by accident. */
function takeTokenFromAddress() {
  const token = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("token");
  if (token === null) return;
  session.open(token);
  history.replaceState(null, "", "#/");
}

function signOut(fault) {
  session.close();
  show(fault);
}

const refuseToken = () => signOut("The aggregator does not accept that token.");

/** What a click could not do is said above the view, which stays. */
addEventListener("unhandledrejection", (event) => {
  const error = event.reason;
  if (!(error instanceof ApiError) && error?.name !== "AbortError") return;
  event.preventDefault();
  if (error.status === 401) refuseToken();
  else if (error instanceof ApiError) {
    document.getElementById("refusal")?.remove();
    main.prepend(
      Object.assign(notice("bad", "That did not work.", sentence(error.message)), { id: "refusal" }),
    );
    scrollTo(0, 0);
  }
});

addEventListener("hashchange", () => {
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
  show();
});
fill(document.getElementById("tools"), themeButton(), signOutButton);
show();
