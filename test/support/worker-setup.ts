// Modules both import and require this package. In a worker that had loaded it late, its named imports were undefined.
import 'ml-matrix';
