from hrvstudy.cli import main

raise SystemExit(main())
