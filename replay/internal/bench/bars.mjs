// Usage: node bars.mjs INPUT OUTPUT. Prints the seconds that the query took, without the start of Node.js.
import { DuckDBInstance } from '@duckdb/node-api';

const [input, output] = process.argv.slice(2).map((path) => `'${path.replaceAll("'", "''")}'`);
const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
const db = await instance.connect();
const began = performance.now();
await db.run(`
  COPY (
    SELECT symbol, date_trunc('minute', time) AS minute, arg_min(price, time) AS open, max(price) AS high,
           min(price) AS low, arg_max(price, time) AS close, sum(size) AS volume, count(*) AS trades
    FROM read_csv(${input}, header = true, types = {'time': 'TIMESTAMP', 'price': 'DOUBLE', 'size': 'DOUBLE'})
    GROUP BY ALL
  ) TO ${output}`);
console.log((performance.now() - began) / 1000);
