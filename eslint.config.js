// `make lint` installs these into build/eslint, and names that folder in NODE_PATH.
const js = require("@eslint/js");
const globals = require("globals");

module.exports = [
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  {
    files: ["ccbs_planner/**/*.js"],
    languageOptions: { sourceType: "module", globals: globals.browser },
  },
  {
    files: ["examples/**/*.js"],
    languageOptions: { sourceType: "commonjs", globals: globals.node },
  },
];
