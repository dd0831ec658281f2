// usage: node kaitai_compile.js FILE.ksy    Prints the Python that Kaitai's compiler makes of it.
const compiler = require("kaitai-struct-compiler");
const description = require("js-yaml").load(require("fs").readFileSync(process.argv[2], "utf8"));
compiler.compile("python", description, null, false).then((files) => console.log(Object.values(files)[0]));
