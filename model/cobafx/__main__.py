from cobafx.cli import main

raise SystemExit(main())
