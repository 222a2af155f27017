// CommonJS, because only require() finds the packages through NODE_PATH.
const { configs } = require('@eslint/js');

module.exports = [
  configs.recommended,
  {
    rules: {
      'no-undef': 'off', // the type check knows the browser's names
      eqeqeq: 'error',
      'no-var': 'error',
      'prefer-const': 'error',
      'max-len': ['error', { code: 120, ignoreStrings: true, ignoreTemplateLiterals: true }],
      // What a card or a file holds must stay text.
      'no-restricted-properties': [
        'error',
        ...['innerHTML', 'outerHTML', 'insertAdjacentHTML'].map((property) => ({ property })),
      ],
    },
  },
];
