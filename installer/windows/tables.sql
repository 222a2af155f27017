-- What wixl cannot express. build.sh runs each line on the package, with the version in place of @VERSION@.

-- CONFIG must reach the elevated part of the install.
UPDATE Property SET Value = 'WIX_DOWNGRADE_DETECTED;WIX_UPGRADE_DETECTED;CONFIG' WHERE Property = 'SecureCustomProperties'
-- The programs' own version ends in .0, so a package that was built again replaces them whatever REINSTALLMODE comes to.
UPDATE File SET Version = '@VERSION@.1', Language = '1033' WHERE File = 'Program' OR File = 'Windowless'
UPDATE Shortcut SET Arguments = 'setup --menu' WHERE Shortcut = 'Setup'

CREATE TABLE Environment (Environment CHAR(72) NOT NULL, Name CHAR(255) NOT NULL, Value CHAR(255), Component_ CHAR(72) NOT NULL PRIMARY KEY Environment)
INSERT INTO Environment (Environment, Name, Value, Component_) VALUES ('Path', '=-*PATH', '[~];[INSTALLDIR]', 'Program')
INSERT INTO InstallExecuteSequence (Action, Sequence) VALUES ('RemoveEnvironmentStrings', 3300)
INSERT INTO InstallExecuteSequence (Action, Sequence) VALUES ('WriteEnvironmentStrings', 5200)

-- A rebuild of the same version is an upgrade too (512).
DELETE FROM Upgrade WHERE ActionProperty = 'WIX_UPGRADE_DETECTED'
INSERT INTO Upgrade (UpgradeCode, VersionMax, Attributes, ActionProperty) VALUES ('{7C1E5B0A-3F6D-4E52-9A8B-52D1C7E4A901}', '@VERSION@', 513, 'WIX_UPGRADE_DETECTED')

-- The old version goes only once the new service runs, and within the transaction.
INSERT INTO InstallExecuteSequence (Action, Sequence) VALUES ('InstallExecute', 6500)
UPDATE InstallExecuteSequence SET Sequence = 6501 WHERE Action = 'RemoveExistingProducts'

-- Each step runs the program that has no console window. A type is a sum: 2 runs the package's own copy of it, and 18 the
-- installed one; 3072 runs it as SYSTEM within the transaction; 256 does so only on a rollback, and 512 only on success;
-- 64 overlooks its status, and 192 does not wait for it.
INSERT INTO CustomAction (Action, Type, Source, Target) VALUES ('CheckConfig', 2, 'Steps', 'service upgrade check --config "[CONFIG]"')
INSERT INTO CustomAction (Action, Type, Source, Target) VALUES ('Prepare', 3074, 'Steps', 'service upgrade prepare --config "[CONFIG]"')
INSERT INTO CustomAction (Action, Type, Source, Target) VALUES ('Undo', 3394, 'Steps', 'service upgrade undo')
INSERT INTO CustomAction (Action, Type, Source, Target) VALUES ('Finish', 3650, 'Steps', 'service upgrade finish')
INSERT INTO CustomAction (Action, Type, Source, Target) VALUES ('RemoveService', 3154, 'Windowless', 'service uninstall')
INSERT INTO CustomAction (Action, Type, Source, Target) VALUES ('StopOnFailure', 3394, 'Steps', 'service upgrade halt')
INSERT INTO CustomAction (Action, Type, Source, Target) VALUES ('InstallService', 3074, 'Steps', 'service upgrade install --config "[CONFIG]"')
INSERT INTO CustomAction (Action, Type, Source, Target) VALUES ('KeepService', 3074, 'Steps', 'service upgrade keep')
INSERT INTO CustomAction (Action, Type, Source, Target) VALUES ('SayDone', 210, 'Windowless', 'service upgrade done')

-- -1 is the end of an install that has succeeded. This table is not run under /qn, /qb or /passive.
INSERT INTO InstallUISequence (Action, Condition, Sequence) VALUES ('SayDone', 'NOT REMOVE="ALL"', -1)

-- A rollback runs backwards, so Undo comes last, and not at all when Prepare has failed.
INSERT INTO InstallExecuteSequence (Action, Condition, Sequence) VALUES ('CheckConfig', 'CONFIG AND NOT REMOVE="ALL"', 1450)
INSERT INTO InstallExecuteSequence (Action, Condition, Sequence) VALUES ('Prepare', 'NOT REMOVE="ALL"', 1510)
INSERT INTO InstallExecuteSequence (Action, Condition, Sequence) VALUES ('Undo', 'NOT REMOVE="ALL"', 1520)
INSERT INTO InstallExecuteSequence (Action, Condition, Sequence) VALUES ('RemoveService', 'REMOVE="ALL" AND NOT UPGRADINGPRODUCTCODE', 2100)
INSERT INTO InstallExecuteSequence (Action, Condition, Sequence) VALUES ('StopOnFailure', 'NOT REMOVE="ALL"', 5940)
INSERT INTO InstallExecuteSequence (Action, Condition, Sequence) VALUES ('InstallService', 'NOT REMOVE="ALL"', 5950)
INSERT INTO InstallExecuteSequence (Action, Condition, Sequence) VALUES ('KeepService', 'WIX_UPGRADE_DETECTED', 6550)
INSERT INTO InstallExecuteSequence (Action, Condition, Sequence) VALUES ('Finish', 'NOT REMOVE="ALL"', 6560)
