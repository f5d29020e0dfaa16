# The console's JavaScript passes ESLint's recommended rules. Release 9, because Debian 12 has Node 18.
cp "$project"/.ci/checks/eslint/{package.json,package-lock.json,eslint.config.js} .
cp -r "$project/src/main/resources/dev/tarry/http/console" .
npm ci --silent --no-audit --no-fund --ignore-scripts
node_modules/.bin/eslint --max-warnings 0 console
